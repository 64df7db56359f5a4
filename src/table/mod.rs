//! Tables of numbers, as loggers and spreadsheets save them, read in constant memory.

mod cells;
mod clock;
mod columns;
mod layout;
mod lines;
mod missing;
mod reader;
mod samples;
mod shape;
#[cfg(test)]
mod tests;

pub(crate) use columns::listed;
pub(crate) use reader::{Spelling, Table};
pub(crate) use samples::{SampleOptions, Samples};
