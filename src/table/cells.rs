//! How a line divides into cells, and how a cell spells a number.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Character(char),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    /// The trimmed and unquoted cells of a line, without the empty ones at its end.
    pub(super) fn split(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let is_boundary = |letter: char| {
            quoted ^= letter == '"';
            !quoted
                && match self {
                    Self::Character(separator) => letter == separator,
                    Self::Blanks => matches!(letter, ' ' | '\t'),
                }
        };
        let mut cells: Vec<&str> = line
            .split(is_boundary)
            .filter(|cell| self != Self::Blanks || !cell.is_empty())
            .map(unquoted)
            .collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    let inside = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    inside.map_or(cell, str::trim)
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The number in a cell. Thousands separators are never accepted, so none is ever misread.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let mut cell = Cow::from(cell);
        if !cell.is_ascii() {
            cell = cell.replace('−', "-").into();
        }
        match self {
            Self::Point => cell.parse().ok(),
            Self::Comma if cell.contains('.') => None,
            Self::Comma => cell.replace(',', ".").parse().ok(),
        }
    }

    /// The only mark with which a cell is a number.
    pub(super) fn needed_by(cell: &str) -> Option<Self> {
        match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }
}

/// Whether a cell is meant as a number, in whichever spelling.
pub(super) fn is_numeric(cell: &str) -> bool {
    DecimalMark::Point
        .parse(cell)
        .or_else(|| DecimalMark::Comma.parse(cell))
        .is_some()
}

/// Whether a cell would be a number without its marks, as 1.234,5 would.
pub(super) fn is_numeric_without_marks(cell: &str) -> bool {
    is_numeric(&cell.replace([',', '.', '\'', '\u{a0}', '\u{202f}'], ""))
}

/// A cell without the spaces that stand before groups of three digits, as in 1 200,5.
pub(super) fn without_thousands_spaces(cell: &str) -> Cow<'_, str> {
    let is_group = |part: &str| part.bytes().take_while(u8::is_ascii_digit).count() == 3;
    if cell.split(' ').skip(1).all(is_group) {
        cell.replace(' ', "").into()
    } else {
        cell.into()
    }
}

/// Whether a number's mark could as well separate thousands, as in 1,234 and 12.500.
pub(super) fn may_be_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '−']);
    digits
        .split_once(['.', ','])
        .is_some_and(|(whole, fraction)| {
            (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && fraction.len() == 3
                && fraction.bytes().all(|byte| byte.is_ascii_digit())
        })
}
