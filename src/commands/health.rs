use std::io::{Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::time::Duration;

use anyhow::{Context, Result};

use super::role::DEFAULT_COORDINATOR;

/// What an HTTP/2 client says first. A role with TLS waits for it, to see whether TLS follows.
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const TIMEOUT: Duration = Duration::from_secs(3);

/// Succeed if a role answers at its address; the image's health check
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  flotilla health 127.0.0.1:7400")]
pub(super) struct Args {
    /// The address that the role listens on
    #[arg(env = "FLOTILLA_LISTEN", value_name = "IP:PORT", default_value = DEFAULT_COORDINATOR)]
    address: SocketAddr,
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let mut address = self.address;
        match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        // The kernel accepts for a frozen process too, but only a live one sends HTTP/2's greeting.
        let greeting = TcpStream::connect_timeout(&address, TIMEOUT).and_then(|mut stream| {
            stream.set_read_timeout(Some(TIMEOUT))?;
            stream.write_all(PREFACE)?;
            stream.read_exact(&mut [0])
        });
        greeting.with_context(|| format!("nothing answers at {address}"))
    }
}
