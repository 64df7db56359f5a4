//! How a layer is painted.

use std::fmt::{self, Display, Formatter};

use flotilla_agent::method_names;

pub(crate) const DARK: &str = "#222222";
pub(crate) const GREY: &str = "#9aa0a6";

/// By the method's position. The colours are from the colour-blind-safe sets of Okabe and Ito, and
/// of Tol; the dashes tell apart the products of experts, whose curves often coincide.
const METHOD_INKS: [(&str, &str); 12] = [
    ("#d55e00", ""),
    ("#0072b2", ""),
    ("#009e73", ""),
    ("#e69f00", ""),
    ("#cc79a7", "7 3"),
    ("#56b4e9", "4 4"),
    ("#332288", "1 4"),
    ("#888888", ""),
    ("#882255", ""),
    ("#117733", ""),
    ("#999933", ""),
    ("#44aa99", "7 3"),
];

/// Tol's bright set, and two of his muted one.
pub(crate) const AGENT_COLOURS: [&str; 8] = [
    "#4477aa", "#228833", "#ee6677", "#ccbb44", "#66ccee", "#aa3377", "#44aa99", "#663333",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Line,
    Dots,
    Area,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ink {
    pub(super) shape: Shape,
    colour: &'static str,
    width: f64,
    dashes: &'static str,
    opacity: f64,
}

impl Ink {
    pub(crate) const fn line(colour: &'static str) -> Self {
        Self {
            shape: Shape::Line,
            colour,
            width: 1.5,
            dashes: "",
            opacity: 1.0,
        }
    }

    /// A fusion method's line, which is the same in every report.
    pub(crate) fn method(name: &str) -> Self {
        let position = method_names().iter().position(|&known| known == name);
        let (colour, dashes) = position.map_or((GREY, ""), |position| {
            METHOD_INKS[position % METHOD_INKS.len()]
        });
        Self::line(colour).dashed(dashes)
    }

    pub(crate) const fn dots(self, diameter: f64) -> Self {
        Self {
            shape: Shape::Dots,
            width: diameter,
            dashes: "",
            ..self
        }
    }

    pub(crate) const fn area(self, opacity: f64) -> Self {
        Self {
            shape: Shape::Area,
            opacity,
            ..self
        }
    }

    pub(crate) const fn width(self, width: f64) -> Self {
        Self { width, ..self }
    }

    pub(crate) const fn dashed(self, dashes: &'static str) -> Self {
        Self { dashes, ..self }
    }

    pub(crate) const fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }
}

/// The attributes of a path.
impl Display for Ink {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            colour,
            width,
            dashes,
            opacity,
            ..
        } = self;
        if self.shape == Shape::Area {
            return write!(out, r#"fill="{colour}" fill-opacity="{opacity}""#);
        }
        write!(
            out,
            r#"fill="none" stroke="{colour}" stroke-width="{width}" stroke-opacity="{opacity}""#
        )?;
        if dashes.is_empty() {
            Ok(())
        } else {
            write!(out, r#" stroke-dasharray="{dashes}""#)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_methods_share_a_colour() {
        let colours: std::collections::BTreeSet<_> = method_names()
            .iter()
            .map(|name| Ink::method(name).colour)
            .collect();
        assert_eq!(colours.len(), method_names().len());
    }
}
