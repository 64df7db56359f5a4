//! Starts and stops a cluster, and collects its record. It is never in the control path.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod conduct;
mod knowledge;
mod live;
mod plant_link;
mod recorder;
mod roster;
mod schedule;
mod service;
mod state;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use flotilla_model::Scenario;
use flotilla_proto::link::{self, ListenError};
use flotilla_proto::wire::End;
use flotilla_proto::{Access, Outbox, lock};
use flotilla_record::RunFolder;

use state::{Shared, State};

/// How one coordinator is set up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// What to run.
    pub scenario: Scenario,
    /// The scenario's name.
    pub name: String,
    /// Where to record. An unfinished record of the same scenario there is resumed.
    pub folder: RunFolder,
    /// The address to bind.
    pub listen: SocketAddr,
    /// The address to publish in `cluster.json`, if it is not the one bound.
    pub advertise: Option<String>,
    /// The address to serve the live page on.
    pub live: SocketAddr,
    /// Whether the page is shown without the token even off loopback, as it may be in a container
    /// whose port is published on its host's loopback.
    pub live_is_private: bool,
    /// The run's token.
    pub access: Access,
    /// The `HOST:PORT` of an outside plant that stands in for plant-sim.
    pub outside_plant: Option<String>,
    /// Whether a launcher kills and restarts agents. If it goes away, the run ends.
    pub supervised: bool,
    /// How long each stage of the start may take.
    pub start_timeout: Duration,
}

impl Config {
    /// A coordinator on a free loopback port, with plant-sim and no launcher.
    pub fn new(scenario: Scenario, name: String, folder: RunFolder) -> Self {
        Self {
            scenario,
            name,
            folder,
            listen: ([127, 0, 0, 1], 0).into(),
            advertise: None,
            live: ([127, 0, 0, 1], 0).into(),
            live_is_private: false,
            access: Access::Open,
            outside_plant: None,
            supervised: false,
            start_timeout: Duration::from_secs(30),
        }
    }
}

/// Why a coordinator cannot start, or cannot keep its record.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It cannot listen.
    #[error(transparent)]
    Listen(#[from] ListenError),
    /// It cannot record.
    #[error(transparent)]
    Record(#[from] flotilla_record::Error),
    /// The operating system gave no random numbers for the run's id.
    #[error("cannot make the run's id: {0}")]
    Entropy(std::io::Error),
}

/// A coordinator that is listening. It needs a single-threaded runtime.
pub struct Coordinator {
    state: Shared,
    address: SocketAddr,
    live_address: SocketAddr,
}

impl Coordinator {
    /// Opens the record and starts to take registrations. `outbox` holds this process's own logs.
    pub fn start(config: Config, outbox: Outbox) -> Result<Self, Error> {
        let (incoming, address) = link::listen(config.listen, &config.access)?;
        let (page, live_address) = link::bind(config.live, &config.access)?;
        let access = config.access.clone();
        let state = Arc::new(Mutex::new(State::open(config, address, outbox)?));
        tokio::spawn(service::serve(incoming, access, Arc::clone(&state)));
        tokio::spawn(conduct::keep_house(Arc::clone(&state)));
        tokio::spawn(live::serve(page, Arc::clone(&state)));
        Ok(Self {
            state,
            address,
            live_address,
        })
    }

    /// The address that it bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The address that the live page is served on.
    pub fn live_address(&self) -> SocketAddr {
        self.live_address
    }

    /// Conducts the run until it ends or `stop` gives a reason, and closes the record.
    pub async fn run(&self, stop: impl Future<Output = &'static str>) -> Result<End, Error> {
        let end = tokio::select! {
            biased;
            reason = stop => End::interrupted(reason),
            end = conduct::until_stopped(&self.state) => end,
            outcome = conduct::play(&self.state) => outcome.map_or_else(End::failed, |()| End::complete()),
        };
        conduct::collect_last_records(&self.state, &end).await;
        lock(&self.state).recorder.close(end.clone())?;
        Ok(end)
    }

    /// Lets the other processes exit. They wait for this, since Compose may stop everything when one does.
    pub async fn release(self) {
        conduct::release(&self.state).await;
    }
}
