//! Works out from a table's first lines what separates its cells and where its data starts.

use std::ops::Range;

use super::cells::{Separator, is_numeric, is_numeric_without_marks, without_thousands_spaces};
use super::lines::Line;

/// Of two that fit equally well, the later wins.
const SEPARATORS: [Separator; 4] = [
    Separator::Blanks,
    Separator::Character(','),
    Separator::Character(';'),
    Separator::Character('\t'),
];

pub(super) struct Layout {
    pub(super) separator: Separator,
    /// Which of the lines could name the columns, the likeliest first.
    pub(super) headers: Range<usize>,
    /// Which of the lines is the first row of data.
    pub(super) start: usize,
    /// The number of columns.
    pub(super) width: usize,
}

/// What a line holds when it is split in some way.
#[derive(Clone, Copy)]
struct Shape {
    cells: usize,
    filled: usize,
    numbers: usize,
    /// The numbers, and those that only their thousands separators spoil.
    near_numbers: usize,
    starts_with_number: bool,
}

impl Shape {
    /// The right separator leaves the largest share of the filled cells as numbers.
    fn numeric_share(&self) -> f64 {
        if self.cells > 1 {
            self.near_numbers as f64 / self.filled as f64
        } else {
            0.0
        }
    }
}

impl Layout {
    /// `None` if no way of splitting the lines gives rows with numbers in several columns.
    pub(super) fn detect(lines: &[Line]) -> Option<Self> {
        let splits = SEPARATORS.map(|separator| (separator, shapes(lines, separator)));
        let titles = titles(&splits);
        let score = |shapes: &[Shape]| {
            shapes[titles..]
                .iter()
                .map(Shape::numeric_share)
                .sum::<f64>()
        };
        let (separator, shapes) = splits
            .into_iter()
            .max_by(|(_, a), (_, b)| score(a).total_cmp(&score(b)))?;

        if let Some(width) = numbered_columns(lines, separator) {
            return Some(Self {
                separator,
                headers: 0..1,
                start: 1,
                width,
            });
        }

        let mut rows: Vec<_> = shapes
            .iter()
            .filter(|shape| shape.cells > 1 && shape.numbers > 0)
            .collect();
        rows.sort_by_key(|shape| shape.numbers);
        let typical = **rows.get(rows.len() / 2)?;
        let first_sound = shapes
            .iter()
            .position(|shape| shape.numbers >= typical.numbers)?;
        let headers = headers(&shapes[..first_sound], typical.cells, separator);
        let header = headers.clone().next();

        // A damaged first row must be reported, not taken for a title.
        let start = (header.unwrap_or(0)..first_sound).find(|&index| {
            let Shape {
                cells,
                numbers,
                starts_with_number,
                ..
            } = shapes[index];
            numbers > 0 && (header.is_some() || starts_with_number || cells == typical.cells)
        });
        Some(Self {
            separator,
            headers,
            start: start.unwrap_or(first_sound),
            width: header.map_or(typical.cells, |index| shapes[index].cells),
        })
    }
}

fn shapes(lines: &[Line], separator: Separator) -> Vec<Shape> {
    let is_near_number = |cell: &str| match separator {
        // Between commas, `5 200` may as well be the ends of two cells, as in `1,5 200,5`.
        Separator::Character(';' | '\t') => {
            is_numeric_without_marks(&without_thousands_spaces(cell))
        }
        _ => is_numeric_without_marks(cell),
    };
    let shape = |line: &Line| {
        let cells = separator.split(&line.text);
        Shape {
            cells: cells.len(),
            filled: cells.iter().filter(|cell| !cell.is_empty()).count(),
            numbers: cells.iter().filter(|cell| is_numeric(cell)).count(),
            near_numbers: cells.iter().filter(|cell| is_near_number(cell)).count(),
            starts_with_number: cells.first().is_some_and(|cell| is_numeric(cell)),
        }
    };
    lines.iter().map(shape).collect()
}

/// How many lines come before the first that splits into numbers as well as a typical one does.
/// They must not sway the choice of separator, as `Trial 3` would towards spaces.
fn titles(splits: &[(Separator, Vec<Shape>)]) -> usize {
    let best = |line: usize| {
        let shares = splits
            .iter()
            .map(|(_, shapes)| shapes[line].numeric_share());
        shares.fold(0.0, f64::max)
    };
    let shares: Vec<f64> = (0..splits[0].1.len()).map(best).collect();
    let mut ranked: Vec<f64> = shares
        .iter()
        .copied()
        .filter(|&share| share > 0.0)
        .collect();
    ranked.sort_by(f64::total_cmp);
    let typical = ranked.get(ranked.len() / 2).copied().unwrap_or_default();
    shares.iter().take_while(|&&share| share < typical).count()
}

/// The width of a table whose columns are called 0, 1, 2, …, as pandas does by default.
///
/// A row of data could read the same, but hardly above a row with no whole number in it.
fn numbered_columns(lines: &[Line], separator: Separator) -> Option<usize> {
    let [first, second] = lines
        .first_chunk()?
        .each_ref()
        .map(|line| separator.split(&line.text));
    let counts = first
        .iter()
        .enumerate()
        .all(|(index, cell)| cell.parse() == Ok(index));
    let fractions = second
        .iter()
        .all(|cell| is_numeric(cell) && cell.contains(['.', ',']));
    (first.len() > 1 && first.len() == second.len() && counts && fractions).then_some(first.len())
}

/// Which of the lines `above` the data could name its columns.
fn headers(above: &[Shape], width: usize, separator: Separator) -> Range<usize> {
    let is_words = |shape: &Shape| shape.numbers == 0 && shape.cells > 1;
    let fits = |shape: &Shape| is_words(shape) && shape.cells == width;
    match above.iter().rposition(fits) {
        // The names may follow a title of as many cells, or come before a row of units.
        Some(last) => {
            let earlier = above[..last].iter().rev().take_while(|shape| fits(shape));
            last - earlier.count()..last + 1
        }
        // Any title divides at its spaces.
        None if separator == Separator::Blanks => 0..0,
        // A header that does not fit means lost or split cells, which the rows then report.
        None => above
            .iter()
            .rposition(is_words)
            .map_or(0..0, |line| line..line + 1),
    }
}
