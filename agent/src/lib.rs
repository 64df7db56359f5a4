//! One vessel's learner, fusion and control law, and the process that runs them.
//!
//! [`Agent`] and [`Learner`] have no clock, socket or thread. The cluster, the simulator and the
//! replay all drive those same two types.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod agent;
mod checkpoint;
mod control;
mod error_model;
mod faults;
mod fusion;
mod journal;
mod learner;
mod neighbour;
pub mod process;

pub use agent::{Agent, Intake};
pub use error_model::ErrorModel;
pub use faults::{Inbound, LearnerFault, LearnerFaults};
pub use fusion::method_names;
pub use journal::Journal;
pub use learner::{Learner, kernel_family};

/// Why an agent cannot be built, or cannot learn from a sample.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// This build has no such fusion method.
    #[error("unknown fusion method {0:?}")]
    UnknownMethod(String),
    /// The Gaussian process refused its settings or a sample.
    #[error(transparent)]
    Gp(#[from] flotilla_gp::Error),
}
