//! The vessels, the sea that pushes them and their sensors, and the process that runs them.
//!
//! [`Plant`] has no clock, socket or thread. The cluster and the simulator drive that same type.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod loads;
mod plant;
pub mod process;
mod vessel;

pub use plant::Plant;
