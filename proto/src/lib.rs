//! Flotilla's gRPC services and record schema, and the links that carry them.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod access;
mod convert;
pub mod link;
mod mark;
pub mod member;
mod outbox;
mod tracing_layer;
pub mod usage;

pub use access::{Access, Caller, PROTOCOL, random_id};
pub use convert::{Malformed, state, vector};
pub use outbox::{Outbox, wall_ns};
pub use tracing_layer::{MARK_TARGET, RecordingLayer};

/// The messages and services generated from the `.proto` files, which document them.
#[allow(missing_docs, unreachable_pub, clippy::large_enum_variant)]
pub mod wire {
    tonic::include_proto!("flotilla.v1");
}

/// The `FileDescriptorSet` that describes [`wire::Record`].
pub const RECORD_SCHEMA: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/record.schema"));

/// Locks a mutex even if a thread panicked while holding it: one task's fault must not stop the rest.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
