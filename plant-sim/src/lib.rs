//! The vessels, the sea that pushes them and their sensors, and the process that runs them.
//!
//! [`Plant`] has no clock, socket or thread. The cluster and the simulator drive that same type.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod phases;
mod plant;
pub mod process;
mod sea;
mod vessel;

pub use plant::{Diverged, Plant};
pub use sea::{Flow, Sea};
