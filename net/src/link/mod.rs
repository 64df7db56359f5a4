//! Connections that notice a dead peer and hold no queue of stale messages, with or without TLS.

mod address;
mod backoff;
mod client;
pub(crate) mod mailbox;
mod server;
mod socket;
mod timeouts;

pub use address::{advertised, parse_address};
pub use backoff::Backoff;
pub use client::{Link, connect, is_refusal};
pub use server::{ListenError, Listener, Replies, bind_page, listen};

/// The largest message on a control link, in bytes.
pub const CONTROL_MESSAGE_BYTES: usize = 16 << 10;
/// The largest message to or from the coordinator, in bytes. It fits the largest scenario.
pub const BULK_MESSAGE_BYTES: usize = 32 << 20;
