//! The vessels, the sea that pushes them and their sensors, and the process that runs them.
//!
//! [`Plant`] has no clock, socket or thread. The cluster and the simulator drive that same type.

mod phases;
mod plant;
pub mod process;
mod sea;
mod vessel;

pub use plant::{Diverged, Plant};
pub use sea::{Flow, Sea};
