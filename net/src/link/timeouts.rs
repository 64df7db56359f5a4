//! How long a link waits before it gives up on its peer.

use std::time::Duration;

/// How long a TCP connection may take to open.
pub(super) const CONNECT: Duration = Duration::from_secs(1);
/// How long TLS may then take, which allows for a few lost packets.
pub(super) const HANDSHAKE: Duration = Duration::from_secs(3);
/// A connection that is silent for this long is pinged.
pub(super) const PING_AFTER: Duration = Duration::from_secs(1);
/// A connection whose ping goes unanswered for this long is closed.
pub(super) const PING_REPLY: Duration = Duration::from_secs(2);
