// What the page's other modules share. Text from the run only ever becomes text nodes.

// Paul Tol's colours, which stay apart under colour blindness. Reports give agents the same ones.
export const COLOURS = ["#4477aa", "#228833", "#ee6677", "#ccbb44", "#66ccee", "#aa3377", "#44aa99", "#663333"];

export const byId = (id) => document.getElementById(id);
export const colourOf = (index) => COLOURS[index % COLOURS.length];
export const least = (values) => values.reduce((one, other) => Math.min(one, other), Infinity);
export const most = (values) => values.reduce((one, other) => Math.max(one, other), -Infinity);

export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function html(tag, { className = "", style = {} }, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  Object.assign(node.style, style);
  node.append(...children);
  return node;
}

export async function fetchJson(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}
