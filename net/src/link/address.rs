//! Addresses as users write them: `HOST:PORT`.

use std::net::SocketAddr;

use tonic::transport::Endpoint;

pub(super) fn endpoint(address: &str) -> Result<Endpoint, String> {
    let is_plain = |endpoint: &Endpoint| {
        endpoint.uri().port().is_some() && !address.contains(['/', '@', '?', '#'])
    };
    let endpoint = Endpoint::from_shared(format!("http://{address}")).ok();
    (endpoint.filter(is_plain))
        .ok_or_else(|| format!("{address:?} is not HOST:PORT, such as 127.0.0.1:7400"))
}

/// Accepts `HOST:PORT` and nothing else.
pub fn parse_address(address: &str) -> Result<String, String> {
    endpoint(address).map(|_| address.to_owned())
}

/// The address to give to others: `given` as `HOST:PORT` or as a host for the bound port, or else the bound address.
pub fn advertised(given: Option<&str>, bound: SocketAddr) -> String {
    given.map_or_else(
        || bound.to_string(),
        |given| parse_address(given).unwrap_or_else(|_| format!("{given}:{}", bound.port())),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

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
