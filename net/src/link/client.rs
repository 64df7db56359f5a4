//! The calling end of a link.

use std::future::ready;
use std::io;

use futures_util::future::select_ok;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tonic::transport::Channel;
use tonic::{Code, Status};

use super::address::endpoint;
use super::socket::{Duplex, Socket};
use super::timeouts;
use crate::access::Access;
use crate::flow::Flow;
use crate::tls::{Holder, handshake};

/// One open connection. Once it breaks, the caller opens another.
#[derive(Debug)]
pub struct Link {
    /// For a gRPC client.
    pub channel: Channel,
    /// For pacing what that client streams.
    pub flow: Flow,
}

/// Opens a connection to `callee` at `HOST:PORT`, which fails soon after the peer goes silent.
pub async fn connect(address: &str, callee: Holder, access: &Access) -> Result<Link, Status> {
    let mut endpoint = endpoint(address).map_err(Status::invalid_argument)?;
    // The plant may be a stock gRPC server, which hangs up on a client that pings it while idle.
    if callee != Holder::Plant {
        endpoint = endpoint
            .http2_keep_alive_interval(timeouts::PING_AFTER)
            .keep_alive_timeout(timeouts::PING_REPLY)
            .keep_alive_while_idle(true);
    }
    let (duplex, flow) = open(address, callee, access).await.map_err(|error| {
        handshake::refusal(&error).map_or_else(
            || Status::unavailable(error.to_string()),
            Status::unauthenticated,
        )
    })?;
    let mut unused = Some(TokioIo::new(duplex));
    let once = tower::service_fn(move |_| ready(unused.take().ok_or("the connection broke")));
    let channel = endpoint.connect_with_connector(once).await;
    Ok(Link {
        channel: channel.map_err(|_| Status::unavailable("it closed the connection"))?,
        flow,
    })
}

async fn open(
    address: &str,
    callee: Holder,
    access: &Access,
) -> io::Result<(Box<dyn Duplex>, Flow)> {
    let (socket, flow) = Socket::new(timeout(timeouts::CONNECT, dial(address)).await??)?;
    let Some(identity) = &access.identity else {
        return Ok((Box::new(socket), flow));
    };
    let session = handshake::call(socket, identity, callee);
    Ok((
        Box::new(timeout(timeouts::HANDSHAKE, session).await??),
        flow,
    ))
}

/// Tries all of a host's addresses at once, since one of them may lead nowhere.
async fn dial(address: &str) -> io::Result<TcpStream> {
    let found = lookup_host(address).await?;
    let attempts: Vec<_> = found.map(TcpStream::connect).map(Box::pin).collect();
    if attempts.is_empty() {
        return Err(io::ErrorKind::HostUnreachable.into());
    }
    Ok(select_ok(attempts).await?.0)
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
