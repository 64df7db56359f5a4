//! The fleet in virtual time: simulation, replay, Monte Carlo studies and reports.

mod replay;
mod sim;

pub use replay::{Mismatch, Replayed, replay};
pub use sim::{SimError, Simulation, record_simulation};
