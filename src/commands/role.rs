//! The arguments that the three process roles share.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use flotilla_net::Access;
use flotilla_net::link::parse_address;
use flotilla_net::member::Addresses;

use crate::failure::BadInput;
use crate::launch::variables::TOKEN;
use crate::stop::Stop;

pub(crate) const DEFAULT_COORDINATOR: &str = "127.0.0.1:7400";

/// The token in the environment, if there is one.
pub(crate) fn access_from_environment() -> Result<Access> {
    match std::env::var_os(TOKEN)
        .filter(|token| !token.is_empty())
        .map(|token| token.into_string())
    {
        None => Ok(Access::Open),
        Some(Ok(token)) if token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Ok(Access::Token(token))
        }
        Some(_) => Err(BadInput(format!("{TOKEN} must be printable ASCII with no spaces")).into()),
    }
}

pub(crate) fn seconds(text: &str) -> Result<f64, String> {
    let in_range = |seconds: &f64| (0.1..=86_400.0).contains(seconds);
    text.parse()
        .ok()
        .filter(in_range)
        .ok_or_else(|| "must be a number of seconds from 0.1 to 86400".to_owned())
}

fn host_or_address(text: &str) -> Result<String, String> {
    parse_address(text).or_else(|error| {
        parse_address(&format!("{text}:1"))
            .map(|_| text.to_owned())
            .map_err(|_| error)
    })
}

#[derive(Debug, clap::Args)]
pub(crate) struct TokenArgs {
    /// A file with the run's token, used unless FLOTILLA_TOKEN is set. Any address but loopback needs a token
    #[arg(long, env = "FLOTILLA_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
}

impl TokenArgs {
    pub(crate) fn access(&self) -> Result<Access> {
        Ok(match (access_from_environment()?, &self.token_file) {
            (Access::Open, Some(path)) => Access::TokenFile(path.clone()),
            (access, _) => access,
        })
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct RoleArgs {
    /// The address that others should call, if it is not the one bound
    #[arg(long, env = "FLOTILLA_ADVERTISE", value_name = "HOST[:PORT]", value_parser = host_or_address)]
    pub(crate) advertise: Option<String>,

    #[command(flatten)]
    pub(crate) token: TokenArgs,

    /// Stop when stdin closes
    #[arg(long, hide = true)]
    lifeline: bool,
}

impl RoleArgs {
    pub(crate) fn stop(&self) -> Result<Stop> {
        let stop = Stop::on_signals()?;
        Ok(if self.lifeline {
            stop.with_lifeline()?
        } else {
            stop
        })
    }
}

/// An agent's or plant-sim's arguments.
#[derive(Debug, clap::Args)]
pub(crate) struct MemberArgs {
    /// The coordinator's address
    #[arg(long, env = "FLOTILLA_COORDINATOR", value_name = "HOST:PORT", default_value = DEFAULT_COORDINATOR, value_parser = parse_address)]
    coordinator: String,

    /// The address to bind; port 0 picks a free one
    #[arg(
        long,
        env = "FLOTILLA_LISTEN",
        value_name = "IP:PORT",
        default_value = "127.0.0.1:0"
    )]
    listen: SocketAddr,

    /// Give up after this long with neither a coordinator nor a running control loop
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    patience: f64,

    #[command(flatten)]
    pub(crate) role: RoleArgs,
}

impl MemberArgs {
    pub(crate) fn addresses(&self) -> Result<Addresses> {
        Ok(Addresses {
            coordinator: self.coordinator.clone(),
            listen: self.listen,
            advertise: self.role.advertise.clone(),
            access: self.role.token.access()?,
            patience: Duration::from_secs_f64(self.patience),
        })
    }
}
