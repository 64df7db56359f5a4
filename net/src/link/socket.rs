//! A TCP connection that is tuned for small, perishable messages, and reports when it is stalled.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::watch;

use crate::flow::Flow;

/// A connection is stalled once this much waits unsent in the kernel. Less leaves in one packet
/// with whatever is written next, and so delays nothing.
const BACKLOG_BYTES: usize = 1024;

/// A connection, with or without TLS.
pub(super) trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub(super) struct Socket {
    stream: TcpStream,
    is_stalled: watch::Sender<bool>,
    /// The bytes written since the kernel was last asked for its backlog.
    unchecked: usize,
}

impl Socket {
    pub(super) fn new(stream: TcpStream) -> io::Result<(Self, Flow)> {
        stream.set_nodelay(true)?;
        #[cfg(target_os = "linux")]
        if let Err(error) = tune(&stream) {
            tracing::debug!("this kernel cannot tune a connection: {error}");
        }
        let (sender, is_stalled) = watch::channel(false);
        let socket = Self {
            stream,
            is_stalled: sender,
            unchecked: 0,
        };
        Ok((socket, Flow { is_stalled }))
    }

    /// Waits for a short backlog. Left to itself, the kernel lets one unsent segment grow to 64 KiB.
    fn poll_room(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while self.unchecked >= BACKLOG_BYTES / 2 {
            ready!(self.stream.poll_write_ready(context))?;
            let has_room = self.stream.try_io(Interest::WRITABLE, || {
                let mut socket = [PollFd::new(&self.stream, PollFlags::OUT)];
                match poll(&mut socket, Some(&Timespec::default()))? {
                    0 => Err(io::ErrorKind::WouldBlock.into()),
                    _ => Ok(()),
                }
            });
            if has_room.is_ok() {
                self.unchecked = 0;
            }
        }
        Poll::Ready(Ok(()))
    }
}

#[cfg(target_os = "linux")]
fn tune(stream: &TcpStream) -> io::Result<()> {
    use super::timeouts::{PING_AFTER, PING_REPLY};
    let socket = socket2::SockRef::from(stream);
    // The kernel's own probes find a dead peer on a link that sends no pings.
    let probes = socket2::TcpKeepalive::new().with_time(PING_AFTER);
    socket.set_tcp_keepalive(&probes.with_interval(PING_AFTER))?;
    socket.set_tcp_user_timeout(Some(PING_AFTER + PING_REPLY))?;
    // `poll` reports room while less than half of this is unsent.
    socket.set_tcp_notsent_lowat(2 * BACKLOG_BYTES as u32)?;
    // A radio loses packets without being congested, so each retry must not wait twice as long.
    socket.set_tcp_thin_linear_timeouts(true)
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = match self.poll_room(context)? {
            Poll::Ready(()) => Pin::new(&mut self.stream).poll_write_vectored(context, slices)?,
            Poll::Pending => Poll::Pending,
        };
        if *self.is_stalled.borrow() != written.is_pending() {
            self.is_stalled.send_replace(written.is_pending());
        }
        let bytes = ready!(written);
        self.unchecked += bytes;
        Poll::Ready(Ok(bytes))
    }

    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
