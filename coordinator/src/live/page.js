// Polls the coordinator and draws what it says. Text from the run only ever becomes text nodes.

const POLL_MS = 100;
const PAST_SECONDS = 30;
const CHART_SIDE = 720;
const HULL = "M17 0Q7 8 -12 7V-7Q7 -8 17 0Z";
// Paul Tol's colours, which stay apart under colour blindness. Reports give agents the same ones.
const COLOURS = ["#4477aa", "#228833", "#ee6677", "#ccbb44", "#66ccee", "#aa3377", "#44aa99", "#663333"];

const byId = (id) => document.getElementById(id);
const colourOf = (index) => COLOURS[index % COLOURS.length];
const least = (values) => values.reduce((one, other) => Math.min(one, other), Infinity);
const most = (values) => values.reduce((one, other) => Math.max(one, other), -Infinity);

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(tag, { className = "", style = {} }, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  Object.assign(node.style, style);
  node.append(...children);
  return node;
}

async function fetchJson(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** The square of sea to show. It only moves when the trails outgrow it, so the picture stays still. */
function frame(samples, square) {
  const poses = samples.flatMap((sample) => sample.poses);
  const [xs, ys] = [0, 1].map((axis) => poses.map((pose) => pose[axis]));
  const [left, right, bottom, top] = [least(xs), most(xs), least(ys), most(ys)];
  const holds = (start, low, high) => low > start + 0.04 * square.side && high < start + 0.96 * square.side;
  if (square && holds(square.left, left, right) && holds(square.bottom, bottom, top)) return square;
  const side = 1.3 * Math.max(right - left, top - bottom, 1);
  return { left: (left + right - side) / 2, bottom: (bottom + top - side) / 2, side };
}

function drawSea(rows, square) {
  const cell = CHART_SIDE / rows.length;
  const cells = rows.flatMap((row, j) =>
    row.map(([east, north, wind], i) => ({ i, j, east, north, wind, x: i * cell, y: CHART_SIDE - (j + 1) * cell })));
  const winds = cells.map(({ wind }) => wind);
  const [calmest, strongest] = [least(winds), most(winds)];
  byId("wind").replaceChildren(...cells.map(({ x, y, wind }) =>
    svg("rect", { x, y, width: cell, height: cell, "fill-opacity": (0.3 * (wind - calmest)) / (strongest - calmest || 1) })));

  const fastest = most(cells.map(({ east, north }) => Math.hypot(east, north)));
  const arrows = cells.filter(({ i, j }) => i % 2 && j % 2).map(({ x, y, east, north }) => {
    const [dx, dy] = [east, -north].map((speed) => (1.5 * cell * speed) / (fastest || 1));
    const barb = (turn) => `l${-0.25 * dx + turn * dy} ${-0.25 * dy - turn * dx}`;
    const tip = `${x + dx / 2} ${y + cell + dy / 2}`;
    return `M${tip}l${-dx} ${-dy}M${tip}${barb(0.14)}M${tip}${barb(-0.14)}`;
  });
  byId("current").setAttribute("d", arrows.join(""));
  byId("key").textContent = rows.length
    ? `Arrows: current, up to ${fastest.toFixed(2)} m/s. Shade: wind, from ${calmest.toFixed(1)} to ${strongest.toFixed(1)} m/s. ` +
      "Dashed: a lost link. Hulls are not to scale."
    : "The sea is an outside plant's, and is not known here.";

  const metres = 10 ** Math.floor(Math.log10(square.side / 3));
  byId("scale").replaceChildren(
    svg("path", { d: `M20 694v6h${(metres * CHART_SIDE) / square.side}v-6` }),
    svg("text", { x: 26, y: 692 }, `${metres} m`));
}

function drawFleet({ agents, links }, samples, square) {
  const scale = CHART_SIDE / square.side;
  const place = ([x, y]) => [(x - square.left) * scale, CHART_SIDE - (y - square.bottom) * scale];
  const poses = samples.at(-1).poses;
  byId("trails").replaceChildren(...agents.map((_, index) =>
    svg("polyline", { stroke: colourOf(index), points: samples.map((sample) => place(sample.poses[index])).join(" ") })));
  byId("links").replaceChildren(...links.map(([one, other, isUp]) => {
    const [[x1, y1], [x2, y2]] = [place(poses[one]), place(poses[other])];
    return svg("line", { x1, y1, x2, y2, class: isUp ? "up" : "lost" });
  }));
  byId("vessels").replaceChildren(...poses.map((pose, index) =>
    svg("g", { class: "vessel", transform: `translate(${place(pose)})` },
      svg("path", { d: HULL, fill: colourOf(index), class: agents[index].health, transform: `rotate(${(-pose[2] * 180) / Math.PI})` }),
      svg("text", { y: -21 }, String(index + 1)))));
}

function drawAgents(agents) {
  const longest = Math.max(0.1, most(agents.map(({ delay }) => delay)));
  byId("agents").replaceChildren(...agents.map(({ delay, share, throttling, health }, index) => {
    const background = colourOf(index);
    return html("tr", {},
      html("td", {}, html("span", { className: "swatch", style: { background } }), String(index + 1)),
      html("td", {}, delay === null ? "–" : `${(delay * 1e3).toFixed(1)} ms`),
      html("td", {}, html("div", { className: "bar", style: { background, width: `${(100 * delay) / longest}%` } })),
      html("td", {}, share === null ? "unlimited" : `${+share.toFixed(3)} (${throttling})`),
      html("td", { className: ["healthy", "waiting"].includes(health) ? "" : "unwell" }, health));
  }));
}

/** A rolling plot on a log axis. Each series is its key in a sample, its label and its colour. */
function drawPlot(id, samples, series) {
  const [left, right, top, bottom] = [44, 624, 26, 168];
  const values = series.flatMap(([key]) => samples.map((sample) => sample[key])).filter((value) => value > 0);
  const high = Math.ceil(Math.log10(values.length ? most(values) : 1));
  const low = Math.min(high - 1, Math.max(high - 8, Math.floor(Math.log10(least(values)))));
  const start = Math.max(0, samples.at(-1).time - PAST_SECONDS);
  const x = (time) => left + ((right - left) * (time - start)) / PAST_SECONDS;
  const y = (power) => bottom - ((bottom - top) * (Math.max(power, low) - low)) / (high - low);

  const parts = [];
  for (let power = low; power <= high; power++) {
    parts.push(svg("line", { class: "grid", x1: left, x2: right, y1: y(power), y2: y(power) }),
      svg("text", { class: "level", x: left - 6, y: y(power) + 4 }, `1e${power}`));
  }
  for (let time = Math.ceil(start / 5) * 5; time <= start + PAST_SECONDS; time += 5) {
    parts.push(svg("text", { class: "second", x: x(time), y: bottom + 16 }, `${time} s`));
  }
  series.forEach(([key, label, stroke], position) => {
    const steps = samples.map((sample, index) =>
      sample[key] === null ? "" : `${samples[index - 1]?.[key] == null ? "M" : "L"}${x(sample.time)} ${y(Math.log10(sample[key]))}`);
    const [column, newest] = [left + 290 * position, samples.at(-1)[key]];
    parts.push(svg("path", { class: key, stroke, d: steps.join("") }), svg("path", { stroke, d: `M${column} 10h18` }),
      svg("text", { x: column + 24, y: 14 }, `${label}: ${newest?.toExponential(1) ?? "not known"}`));
  });
  byId(id).replaceChildren(...parts);
}

let run = { id: null, samples: [], square: null };

async function refresh() {
  const news = await fetchJson(`since/${(run.samples.at(-1)?.tick ?? -1) + 1}`);
  if (news.run !== run.id) run = { id: news.run, samples: [], square: null };
  const now = (news.samples.at(-1) ?? run.samples.at(-1))?.time ?? 0;
  run.samples = run.samples.concat(news.samples).filter(({ time }) => time >= now - PAST_SECONDS);

  byId("name").textContent = `${news.name}, fusing by ${news.method}`;
  byId("phase").textContent = news.phase;
  byId("clock").textContent = `${now.toFixed(1)} of ${news.duration} s`;
  byId("progress").value = now / news.duration;
  byId("events").replaceChildren(...news.events.map(([time, text]) => html("li", {}, `${time.toFixed(1)} s: ${text}`)));
  drawAgents(news.agents);
  if (!run.samples.length) return;

  const square = frame(run.samples, run.square);
  if (square !== run.square) drawSea(await fetchJson(`field/${square.left}/${square.bottom}/${square.side}`), square);
  run.square = square;
  drawFleet(news, run.samples, square);
  drawPlot("learning", run.samples, [["prediction", "prediction error (N, N m)", COLOURS[0]], ["bound", "its bound", "#8a949e"]]);
  drawPlot("control", run.samples, [["consensus", "consensus error (m, rad)", COLOURS[5]], ["velocity", "velocity error (m/s, rad/s)", COLOURS[4]]]);
}

async function poll() {
  try {
    await refresh();
  } catch {
    // The last picture stays up, and a restarted coordinator carries on from it.
    if (byId("phase").textContent !== "finished") byId("phase").textContent = "not connected";
  }
  setTimeout(poll, POLL_MS);
}

poll();
