//! The fleet in virtual time: simulation, replay, Monte Carlo studies and reports.

mod monte_carlo;
mod replay;
mod series;
mod sim;

pub use monte_carlo::{DelaysError, Findings, MeasuredDelays, Study, Sweep};
pub use replay::{Mismatch, Replayed, replay};
pub use sim::{SimError, Simulation, record_simulation};
