//! Drives the same nodes and plant as the cluster, in virtual time.

mod process;
mod recording;
mod simulation;
mod tape;
mod watched;

pub use recording::record_simulation;
pub use simulation::{SimError, Simulation, check_parts};
pub(crate) use watched::watched;
