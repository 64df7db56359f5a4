//! A stored run as columns. They are read from what `flotilla export` writes, so the two agree.

use std::io::{self, Write};
use std::path::PathBuf;

use flotilla_record::{Reader, RunFolder, Summary, export};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::array;

fn open(folder: PathBuf) -> PyResult<Reader> {
    Reader::open(&RunFolder::at(folder)).map_err(|cause| PyValueError::new_err(cause.to_string()))
}

/// Each column by name, with NaN for an empty cell, and what is wrong with the record, if anything.
#[pyfunction]
pub(crate) fn tabulate(
    py: Python<'_>,
    folder: PathBuf,
) -> PyResult<(Bound<'_, PyDict>, Option<String>)> {
    let mut table = Columns::default();
    let damage = py.detach(|| {
        let mut reader = open(folder)?;
        export(&mut reader, &mut table)?;
        PyResult::Ok(reader.damage().map(|damage| damage.to_string()))
    })?;
    let columns = PyDict::new(py);
    for (name, values) in table.columns {
        columns.set_item(name, array(py, &values)?)?;
    }
    Ok((columns, damage))
}

/// What `summary.json` would hold, for a run that has none.
#[pyfunction]
pub(crate) fn summarise(py: Python<'_>, folder: PathBuf) -> PyResult<String> {
    py.detach(|| {
        let summary = Summary::of(&mut open(folder)?);
        Ok(serde_json::to_string(&summary).map_err(io::Error::other)?)
    })
}

/// Takes CSV of plain numbers in, under a line of names.
#[derive(Default)]
struct Columns {
    columns: Vec<(String, Vec<f64>)>,
    unfinished_line: String,
}

impl Write for Columns {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unfinished_line += str::from_utf8(bytes).map_err(io::Error::other)?;
        let end = self.unfinished_line.rfind('\n').map_or(0, |at| at + 1);
        for line in self.unfinished_line[..end].lines() {
            let cells = line.split(',');
            if self.columns.is_empty() {
                self.columns = cells.map(|name| (name.to_owned(), Vec::new())).collect();
                continue;
            }
            for ((_, values), cell) in self.columns.iter_mut().zip(cells) {
                values.push(cell.parse().unwrap_or(f64::NAN));
            }
        }
        self.unfinished_line.drain(..end);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
