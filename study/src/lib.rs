//! The fleet in virtual time: simulation, replay and Monte Carlo studies.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod doubts;
mod monte_carlo;
mod no_effect;
mod replay;
mod series;
mod sim;

pub use monte_carlo::{
    Arm, Case, Comparison, DelaysError, Ensemble, Findings, MeasuredDelays, Metric, Played, Study,
    Sweep, Trial, adrift_share, default_methods, play_trial, quantile, with_method,
};
pub use no_effect::{settings_without_effect, share_without_effect};
pub use replay::{Mismatch, Replayed, replay};
pub use series::{Bin, PerError, Series};
pub use sim::{SimError, Simulation, check_parts, record_simulation};
