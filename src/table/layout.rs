//! Works out from a table's first lines what separates its cells and where its data starts.

use super::cells::{Separator, is_numeric, is_numeric_without_marks};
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
    /// Which of the lines names the columns.
    pub(super) header: Option<usize>,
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

impl Layout {
    /// `None` if no way of splitting the lines gives rows with numbers in several columns.
    pub(super) fn detect(lines: &[Line]) -> Option<Self> {
        let (separator, shapes) = SEPARATORS
            .into_iter()
            .map(|separator| (separator, shapes(lines, separator)))
            .max_by(|(_, a), (_, b)| numeric_share(a).total_cmp(&numeric_share(b)))?;

        if let Some(width) = numbered_columns(lines, separator) {
            return Some(Self {
                separator,
                header: Some(0),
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
        let header = header(&shapes[..first_sound], typical.cells, separator);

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
            header,
            start: start.unwrap_or(first_sound),
            width: header.map_or(typical.cells, |index| shapes[index].cells),
        })
    }
}

fn shapes(lines: &[Line], separator: Separator) -> Vec<Shape> {
    let shape = |line: &Line| {
        let cells = separator.split(&line.text);
        Shape {
            cells: cells.len(),
            filled: cells.iter().filter(|cell| !cell.is_empty()).count(),
            numbers: cells.iter().filter(|cell| is_numeric(cell)).count(),
            near_numbers: cells
                .iter()
                .filter(|cell| is_numeric_without_marks(cell))
                .count(),
            starts_with_number: cells.first().is_some_and(|cell| is_numeric(cell)),
        }
    };
    lines.iter().map(shape).collect()
}

/// The right separator leaves the largest share of the filled cells as numbers.
fn numeric_share(shapes: &[Shape]) -> f64 {
    let divided = shapes.iter().filter(|shape| shape.cells > 1);
    divided
        .map(|shape| shape.near_numbers as f64 / shape.filled as f64)
        .sum()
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

/// Which of the lines `above` the data names its columns.
fn header(above: &[Shape], width: usize, separator: Separator) -> Option<usize> {
    let is_words = |shape: &Shape| shape.numbers == 0 && shape.cells > 1;
    let fits = |shape: &Shape| is_words(shape) && shape.cells == width;
    match above.iter().rposition(fits) {
        // The names come before a row of units.
        Some(last) => Some(
            last - above[..last]
                .iter()
                .rev()
                .take_while(|shape| fits(shape))
                .count(),
        ),
        // Any title divides at its spaces.
        None if separator == Separator::Blanks => None,
        // A header that does not fit means lost or split cells, which the rows then report.
        None => above.iter().rposition(is_words),
    }
}
