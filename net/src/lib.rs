//! What each process needs to take part in a run: links, access, membership and telemetry.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod access;
mod chore;
mod flow;
pub mod link;
mod lock;
pub mod member;
mod origin;
mod outbox;
pub mod priority;
pub mod tls;
mod tracing_layer;
pub mod usage;
pub mod watchdog;

pub use access::{Access, Caller, Token, random_id};
pub use chore::Chore;
pub use flow::Flow;
pub use lock::lock;
pub use origin::Origin;
pub use outbox::{Outbox, announce, wall_ns};
pub use tracing_layer::RecordingLayer;
