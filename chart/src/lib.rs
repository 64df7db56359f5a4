//! The chart of the current that a fleet makes together, with no clock, socket or file.
//!
//! Each vessel's [`Cartographer`] sums its samples up in [`Cell`]s, trades cells with its
//! neighbours, keeps them in a [`Chart`], and fits a [`Patch`] to the water ahead. docs/chart.md
//! has the equations.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod cartographer;
mod cell;
mod chart;
mod cholesky;
mod fit;
mod link;
mod message;
mod patch;
mod survey;

pub use cartographer::{Cartographer, Release};
pub use cell::{Cell, CellId, Stamp};
pub use chart::Chart;
pub use message::Malformed;
pub use patch::{PRIOR_VARIANCE, Patch};
pub use survey::Survey;
