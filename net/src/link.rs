//! Connections that notice a dead peer, and the policy for reopening them.

use std::error::Error;
use std::net::SocketAddr;
use std::pin::Pin;
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint, Server};
use tonic::{Code, Status};

use crate::Access;

/// The largest message on a control link, in bytes.
pub const CONTROL_MESSAGE_BYTES: usize = 16 << 10;
/// The largest message to or from the coordinator, in bytes. It fits the largest scenario.
pub const BULK_MESSAGE_BYTES: usize = 32 << 20;

/// How long a connection may take to open.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// A connection that is silent for this long is pinged.
const PING_AFTER: Duration = Duration::from_secs(1);
/// A connection whose ping goes unanswered for this long is closed.
const PING_TIMEOUT: Duration = Duration::from_secs(2);

/// A server's side of a stream.
pub type Replies<T> = Pin<Box<dyn tokio_stream::Stream<Item = Result<T, Status>> + Send>>;

/// Why a process cannot listen.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ListenError {
    /// The address is not loopback and the run has no token.
    #[error("listening on {0}, which is not loopback, needs the run's token; set FLOTILLA_TOKEN")]
    NeedsToken(SocketAddr),
    /// The address cannot be bound.
    #[error("cannot listen on {0}: {1}")]
    Bind(SocketAddr, std::io::Error),
}

/// Binds `address`, and returns the listener with the address that was bound.
pub fn bind(
    address: SocketAddr,
    access: &Access,
) -> Result<(TcpListener, SocketAddr), ListenError> {
    if !address.ip().is_loopback() && matches!(access, Access::Open) {
        return Err(ListenError::NeedsToken(address));
    }
    let bind = || {
        let listener = std::net::TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let bound = listener.local_addr()?;
        Ok((TcpListener::from_std(listener)?, bound))
    };
    bind().map_err(|error| ListenError::Bind(address, error))
}

/// Binds `address` for a gRPC server.
pub fn listen(
    address: SocketAddr,
    access: &Access,
) -> Result<(TcpIncoming, SocketAddr), ListenError> {
    let (listener, bound) = bind(address, access)?;
    // The server's own `tcp_nodelay` is ignored for a listener that it is handed.
    Ok((TcpIncoming::from(listener).with_nodelay(Some(true)), bound))
}

/// A server that drops connections whose peer has gone silent.
pub fn server() -> Server {
    Server::builder()
        .http2_keepalive_interval(Some(PING_AFTER))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
}

fn endpoint(address: &str) -> Option<Endpoint> {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).ok()?;
    let is_plain = endpoint.uri().port().is_some() && !address.contains(['/', '@', '?', '#']);
    is_plain.then_some(endpoint)
}

/// Accepts `HOST:PORT` and nothing else.
pub fn parse_address(address: &str) -> Result<String, String> {
    let malformed = || format!("{address:?} is not HOST:PORT, such as 127.0.0.1:7400");
    endpoint(address)
        .map(|_| address.to_owned())
        .ok_or_else(malformed)
}

/// The address to give to others: `given` as `HOST:PORT` or as a host for the bound port, or else the bound address.
pub fn advertised(given: Option<&str>, bound: SocketAddr) -> String {
    given.map_or_else(
        || bound.to_string(),
        |given| parse_address(given).unwrap_or_else(|_| format!("{given}:{}", bound.port())),
    )
}

/// Opens a connection to `HOST:PORT` that fails soon after its peer goes silent.
pub async fn connect(address: &str) -> Result<Channel, Status> {
    let endpoint = endpoint(address)
        .ok_or_else(|| Status::invalid_argument(format!("{address:?} is not HOST:PORT")))?;
    let endpoint = endpoint
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(PING_AFTER)
        .keep_alive_timeout(PING_TIMEOUT)
        .keep_alive_while_idle(true);
    endpoint.connect().await.map_err(|error| {
        let root =
            std::iter::successors(Some(&error as &dyn Error), |&error| error.source()).last();
        Status::unavailable(root.map(ToString::to_string).unwrap_or_default())
    })
}

/// Whether the peer itself said no, as opposed to being out of reach.
pub fn is_refusal(status: &Status) -> bool {
    use Code::*;
    matches!(
        status.code(),
        Unauthenticated
            | PermissionDenied
            | FailedPrecondition
            | InvalidArgument
            | AlreadyExists
            | Unimplemented
    )
}

/// Paces the attempts to reopen one link.
#[derive(Debug)]
pub struct Backoff {
    pause: Duration,
    attempted: Instant,
}

impl Default for Backoff {
    fn default() -> Self {
        Self {
            pause: Duration::ZERO,
            attempted: Instant::now(),
        }
    }
}

impl Backoff {
    /// Waits until the next attempt is due.
    pub async fn wait(&mut self) {
        self.pause = next_pause(self.pause, self.attempted.elapsed());
        tokio::time::sleep(self.pause).await;
        self.attempted = Instant::now();
    }
}

/// Doubles after each quick failure, up to a cap that lets a link return well within 2 s.
/// An attempt that lasted was a working link or a time-out, and neither needs more waiting.
fn next_pause(last_pause: Duration, attempt_lasted: Duration) -> Duration {
    const SHORTEST: Duration = Duration::from_millis(10);
    const LONGEST: Duration = Duration::from_millis(250);
    if attempt_lasted >= CONNECT_TIMEOUT {
        SHORTEST
    } else {
        (2 * last_pause).clamp(SHORTEST, LONGEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_a_cap_and_reset_after_a_lasting_link() {
        let pauses = std::iter::successors(Some(Duration::ZERO), |&pause| {
            Some(next_pause(pause, Duration::ZERO))
        });
        let millis: Vec<u128> = pauses
            .skip(1)
            .take(7)
            .map(|pause| pause.as_millis())
            .collect();
        assert_eq!(millis, [10, 20, 40, 80, 160, 250, 250]);
        assert_eq!(
            next_pause(Duration::from_millis(250), Duration::from_secs(5)).as_millis(),
            10
        );
    }

    #[test]
    fn addresses_are_a_host_and_a_port() {
        for good in ["127.0.0.1:7400", "[::1]:1", "agent-3:7400"] {
            assert!(parse_address(good).is_ok(), "{good}");
        }
        for bad in [
            "",
            "localhost",
            "http://localhost:1",
            "localhost:1/path",
            "a b:1",
            "localhost:99999",
        ] {
            assert!(parse_address(bad).is_err(), "{bad}");
        }
    }
}
