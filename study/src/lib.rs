//! The fleet in virtual time: simulation, replay, Monte Carlo studies and reports.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod figure;
mod monte_carlo;
mod replay;
mod report;
mod series;
mod sim;
mod theory;

pub use monte_carlo::{DelaysError, Findings, MeasuredDelays, Study, Sweep};
pub use replay::{Mismatch, Replayed, replay};
pub use report::report_run;
pub use sim::{SimError, Simulation, record_simulation};
pub use theory::Analysis;
