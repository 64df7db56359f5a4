//! Samples from a table of numbers, as loggers and spreadsheets save it, read in constant memory.

mod cells;
mod layout;
mod lines;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::Path;

use crate::failure::BadInput;
use cells::{DecimalMark, Separator, is_numeric, is_numeric_without_marks, may_be_thousands};
use layout::Layout;
use lines::{Line, Lines};

/// The layout is worked out from this many lines, or this many bytes if that is less.
const PREVIEW: (usize, usize) = (1000, 4 << 20);

/// The largest magnitude that the learner takes.
const LARGEST: f64 = 1e100;

/// How to read a table.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Table")]
pub(crate) struct TableOptions {
    /// How many of the last columns are outputs [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    outputs: Option<u16>,
    /// Use only these columns, by name or by number from 1, in this order
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    columns: Vec<String>,
    /// The decimal mark, where the table leaves it open
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
}

/// A table that is being read. Each row is a sample: its inputs and then its outputs.
pub(crate) struct Table {
    name: String,
    preview: VecDeque<Line>,
    lines: Lines,
    separator: Separator,
    decimal: DecimalMark,
    /// One for each column of the file; empty where it has none.
    names: Vec<String>,
    /// The columns in use, inputs first.
    chosen: Vec<usize>,
    outputs: usize,
    /// The rows above the data that were taken for titles or units.
    skipped: Vec<u64>,
}

impl Table {
    /// Opens a file, or standard input for `-`.
    pub(crate) fn open(path: &Path, options: &TableOptions) -> Result<Self, BadInput> {
        let (name, lines) = if path == Path::new("-") {
            ("standard input".to_owned(), Lines::new(io::stdin()))
        } else {
            (
                path.display().to_string(),
                File::open(path).and_then(Lines::new),
            )
        };
        let table = lines
            .map_err(unreadable)
            .and_then(|lines| Self::new(name.clone(), lines, options));
        table.map_err(|message| BadInput(format!("{name}: {message}")))
    }

    fn new(name: String, mut lines: Lines, options: &TableOptions) -> Result<Self, String> {
        let mut preview = preview(&mut lines).map_err(unreadable)?;
        if preview.is_empty() {
            return Err("it is empty".to_owned());
        }
        let Layout {
            separator,
            headers,
            start,
            width,
        } = Layout::detect(&preview).ok_or(
            "found no rows of numbers in two or more columns, \
             separated by commas, semicolons, tabs or spaces",
        )?;
        let names_in = |index: usize| -> Vec<String> {
            let cells = separator.split(&preview[index].text);
            cells.into_iter().map(str::to_owned).collect()
        };
        let has_the_columns = |&index: &usize| choose(&options.columns, &names_in(index)).is_ok();
        let header = headers.clone().find(has_the_columns).or(headers.min());
        let names = header.map_or_else(|| vec![String::new(); width], names_in);
        // With more columns, a row of data hardly ever counts them.
        if names == ["0", "1"] {
            return Err(format!(
                "row {} is ambiguous, as 0 and 1 could be data or the names that pandas gives to \
                 columns; put a header of words above it, or in its place",
                preview[0].number
            ));
        }
        let chosen = choose(&options.columns, &names)?;
        let outputs = options.outputs.map_or(1, usize::from);
        if outputs >= chosen.len() {
            return Err(format!(
                "--outputs {outputs} leaves no input among {} columns",
                chosen.len()
            ));
        }
        let skipped = preview
            .drain(..start)
            .enumerate()
            .filter(|(index, line)| {
                Some(*index) != header && !separator.split(&line.text).is_empty()
            })
            .map(|(_, line)| line.number)
            .collect();
        let preview = preview.into();
        let mut table = Self {
            name,
            preview,
            lines,
            separator,
            decimal: DecimalMark::Point,
            names,
            chosen,
            outputs,
            skipped,
        };
        table.decimal = options
            .decimal
            .map_or_else(|| table.detect_decimal_mark(), Ok)?;
        Ok(table)
    }

    pub(crate) fn inputs(&self) -> usize {
        self.chosen.len() - self.outputs
    }

    pub(crate) fn outputs(&self) -> usize {
        self.outputs
    }

    /// What to call each input and then each output.
    pub(crate) fn labels(&self) -> Vec<String> {
        let label = |&column: &usize| match &*self.names[column] {
            "" => format!("column {}", column + 1),
            name => printable(name),
        };
        self.chosen.iter().map(label).collect()
    }

    /// How the table was understood, for the user to check.
    pub(crate) fn description(&self) -> String {
        let labels = self.labels();
        let (inputs, outputs) = labels.split_at(self.inputs());
        let rows = match self.skipped[..] {
            [] => String::new(),
            [only] => format!("; skipped the text in row {only}"),
            [first, .., last] => format!("; skipped the text in rows {first} to {last}"),
        };
        format!(
            "Learning {} from {}{rows}.",
            outputs.join(", "),
            inputs.join(", ")
        )
    }

    /// The next sample, or `None` at the end.
    pub(crate) fn next_row(&mut self) -> Result<Option<Vec<f64>>, BadInput> {
        self.read_row()
            .map_err(|message| BadInput(format!("{}: {message}", self.name)))
    }

    fn read_row(&mut self) -> Result<Option<Vec<f64>>, String> {
        loop {
            let next = self
                .preview
                .pop_front()
                .map_or_else(|| self.lines.next_with_content(), |line| Ok(Some(line)));
            let Some(Line { number: row, text }) = next.map_err(unreadable)? else {
                return Ok(None);
            };
            let cells = self.separator.split(&text);
            if cells.is_empty() {
                continue;
            }
            // Between blanks an empty cell leaves no trace, so a short row may have shifted.
            let (found, width) = (cells.len(), self.names.len());
            if found > width || (found < width && self.separator == Separator::Blanks) {
                return Err(format!(
                    "row {row} has {found} cells, but the table has {width} columns"
                ));
            }
            let value = |&column: &usize| {
                let cell = cells.get(column).copied().unwrap_or_default();
                self.number(cell)
                    .map_err(|fault| format!("{}: {fault}", self.place(row, column)))
            };
            return self
                .chosen
                .iter()
                .map(value)
                .collect::<Result<_, _>>()
                .map(Some);
        }
    }

    fn number(&self, cell: &str) -> Result<f64, String> {
        let fault = match self.decimal.parse(cell) {
            Some(value) if value.abs() <= LARGEST => return Ok(value),
            None if cell.is_empty() => return Err("the cell is empty".to_owned()),
            Some(_) => format!("is not a finite number within ±{LARGEST:e}"),
            None if is_numeric(cell) => format!(
                "is not a number, as this table's decimal mark is a {}",
                self.decimal.name()
            ),
            None if is_numeric_without_marks(&cell.replace(' ', "")) => {
                "is not a number; save the table without thousands separators".to_owned()
            }
            None => "is not a number; mend it, or leave the column out with --columns".to_owned(),
        };
        Err(format!("\"{}\" {fault}", printable(cell)))
    }

    /// The mark of the first number that can be read in only one way.
    fn detect_decimal_mark(&self) -> Result<DecimalMark, String> {
        let mut doubt = None;
        for line in &self.preview {
            let cells = self.separator.split(&line.text);
            for &column in &self.chosen {
                let cell = cells.get(column).copied().unwrap_or_default();
                match DecimalMark::needed_by(cell) {
                    Some(mark) if !may_be_thousands(cell) => return Ok(mark),
                    // Loggers often write three decimals. Semicolons hint at points for thousands.
                    Some(DecimalMark::Point) if self.separator != Separator::Character(';') => {}
                    Some(_) => doubt = doubt.or(Some((line.number, column, cell))),
                    None => {}
                }
            }
        }
        doubt.map_or(Ok(DecimalMark::Point), |(row, column, cell)| {
            let mark = if cell.contains(',') { "comma" } else { "point" };
            Err(format!(
                "{}: \"{cell}\" is ambiguous; pass --decimal {mark} if that is a decimal {mark}, \
                 or save the table without thousands separators",
                self.place(row, column),
            ))
        })
    }

    fn place(&self, row: u64, column: usize) -> String {
        match &*self.names[column] {
            "" => format!("row {row}, column {}", column + 1),
            name => format!("row {row}, column {} ({})", column + 1, printable(name)),
        }
    }
}

fn preview(lines: &mut Lines) -> io::Result<Vec<Line>> {
    let (mut preview, mut bytes) = (Vec::new(), 0);
    while preview.len() < PREVIEW.0
        && bytes < PREVIEW.1
        && let Some(line) = lines.next_with_content()?
    {
        bytes += line.text.len();
        preview.push(line);
    }
    Ok(preview)
}

/// The columns that `--columns` asks for, or else all.
fn choose(wanted: &[String], names: &[String]) -> Result<Vec<usize>, String> {
    if wanted.is_empty() {
        return Ok((0..names.len()).collect());
    }
    let find = |wanted: &String| {
        let wanted = wanted.trim();
        let named = |same: fn(&str, &str) -> bool| -> Vec<usize> {
            (0..names.len())
                .filter(|&column| !wanted.is_empty() && same(&names[column], wanted))
                .collect()
        };
        let exact = named(|a, b| a == b);
        let matches = if exact.is_empty() {
            named(str::eq_ignore_ascii_case)
        } else {
            exact
        };
        match (&matches[..], wanted.parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(number)) if (1..=names.len()).contains(&number) => Ok(number - 1),
            ([], _) => {
                let known = names.iter().filter(|name| !name.is_empty());
                let known: String = known.map(|name| format!("{}, ", printable(name))).collect();
                Err(format!(
                    "there is no column {wanted:?}; choose from {known}1 to {}",
                    names.len()
                ))
            }
            _ => Err(format!(
                "several columns are called {wanted:?}; choose one by its number"
            )),
        }
    };
    wanted.iter().map(find).collect()
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be read: {error}")
}

/// The file's own text, made short and safe for a terminal.
fn printable(text: &str) -> String {
    text.chars()
        .take(60)
        .map(|letter| {
            if letter.is_control() {
                '\u{fffd}'
            } else {
                letter
            }
        })
        .collect()
}
