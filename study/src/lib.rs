//! The fleet in virtual time: simulation, replay, Monte Carlo studies and reports.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod figure;
mod monte_carlo;
mod no_effect;
mod replay;
mod report;
mod series;
mod sim;
mod theory;

pub use monte_carlo::{DelaysError, Findings, MeasuredDelays, Study, Sweep};
pub use no_effect::{settings_without_effect, share_without_effect};
pub use replay::{Mismatch, Replayed, replay};
pub use report::report_run;
pub use sim::{SimError, Simulation, record_simulation};
pub use theory::Analysis;
