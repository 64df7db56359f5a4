//! Figures as plain SVG, with real text and no scripts, styles or bitmaps, so that they go into papers as they are.

mod axis;
mod draw;
mod ink;

use std::fmt::{self, Display, Formatter, Write};

pub(crate) use axis::{Axis, plain};
pub(crate) use ink::{AGENT_COLOURS, DARK, GREY, Ink};

/// In the data's units. One that its axes cannot show breaks a line.
pub(crate) type Point = [f64; 2];
pub(crate) const BREAK: Point = [f64::NAN; 2];

/// A grid of panels under one legend.
pub(crate) struct Figure {
    /// The stem of its file's name.
    pub(crate) name: &'static str,
    columns: usize,
    panel_height: f64,
    panels: Vec<Panel>,
    legend: Vec<(String, Ink)>,
}

impl Figure {
    pub(crate) fn new(
        name: &'static str,
        columns: usize,
        panel_height: f64,
        panels: Vec<Panel>,
    ) -> Self {
        Self {
            name,
            columns: columns.min(panels.len()).max(1),
            panel_height,
            panels,
            legend: Vec::new(),
        }
    }

    pub(crate) fn with_legend(mut self, entries: impl IntoIterator<Item = (String, Ink)>) -> Self {
        self.legend.extend(entries);
        self
    }

    /// Gives every panel the same vertical range, so that they can be compared by eye.
    pub(crate) fn on_one_scale(mut self) -> Self {
        let ends: Vec<f64> = self
            .panels
            .iter()
            .filter_map(|panel| panel.y.extent)
            .flatten()
            .collect();
        for panel in &mut self.panels {
            ends.iter().for_each(|&end| panel.y.include(end));
        }
        self
    }
}

/// A pair of axes, and what is drawn on them.
pub(crate) struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    layers: Vec<(Ink, Vec<Point>)>,
    marks: Vec<(f64, String)>,
}

impl Panel {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            layers: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// Draws over what is there, and widens the axes to fit.
    pub(crate) fn draw(&mut self, ink: Ink, points: impl IntoIterator<Item = Point>) {
        let points: Vec<Point> = points.into_iter().collect();
        for &[x, y] in &points {
            if self.x.can_show(x) && self.y.can_show(y) {
                self.x.include(x);
                self.y.include(y);
            }
        }
        self.layers.push((ink, points));
    }

    /// Shades between a lower and an upper curve.
    pub(crate) fn band(&mut self, ink: Ink, rows: impl IntoIterator<Item = (f64, [f64; 2])>) {
        let rows: Vec<_> = rows.into_iter().collect();
        let stretches = rows.split(|(_, ends)| !ends.iter().all(|&end| self.y.can_show(end)));
        let outline: Vec<Point> = stretches
            .flat_map(|rows| {
                let lower = rows.iter().map(|&(x, [low, _])| [x, low]);
                lower
                    .chain(rows.iter().rev().map(|&(x, [_, high])| [x, high]))
                    .chain([BREAK])
            })
            .collect();
        self.draw(ink, outline);
    }

    /// Labelled vertical rules, in order from left to right.
    pub(crate) fn mark(&mut self, marks: impl IntoIterator<Item = (f64, String)>) {
        self.marks.extend(marks);
    }
}

/// Text that stays text in HTML and XML.
pub(crate) struct Escaped<'a>(pub(crate) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\n' | '\t' => out.write_char(letter),
            _ if letter.is_control() => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(letter),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_cannot_be_shown_break_the_line_and_text_stays_text() {
        let mut panel = Panel::new("<b>&\0", Axis::linear("x"), Axis::log("y"));
        let values = [
            1.0,
            2.0,
            0.0,
            f64::NAN,
            4.0,
            3.0,
            f64::INFINITY,
            -1.0,
            1e300,
        ];
        panel.draw(
            Ink::line("#123456"),
            (0..).zip(values).map(|(x, y)| [f64::from(x), y]),
        );
        let svg = Figure::new("test", 1, 200.0, vec![panel]).to_string();
        let line = svg.lines().find(|line| line.contains("#123456")).unwrap();
        assert_eq!(line.matches('M').count(), 2, "{line}");
        assert!(
            svg.contains("&lt;b&gt;&amp;\u{fffd}") && !svg.contains("NaN") && !svg.contains("inf"),
            "{svg}"
        );
    }
}
