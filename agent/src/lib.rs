//! An agent: the built-in parts, the [`Node`] that joins them, and the process that runs it.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod checkpoint;
mod controller;
mod error_model;
mod faults;
mod fusion;
mod kernel;
mod learner;
mod lookahead;
mod node;
mod observer;
pub mod process;
#[cfg(test)]
mod testing;

use flotilla_parts::Registry;

pub use error_model::ErrorModel;
pub use faults::Inbound;
pub use kernel::kernel_family;
pub use learner::nominal_cost;
pub use node::{Intake, Job, LearnerHost, Node, Outgoing, Report, Timing, saved_in};

/// Adds the built-in observers, learners, fusions and controllers.
pub fn register(registry: Registry) -> Registry {
    [
        observer::register,
        learner::register,
        fusion::register,
        controller::register,
    ]
    .into_iter()
    .fold(registry, |registry, add| add(registry))
}
