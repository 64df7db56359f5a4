//! Who has joined, who may, and how to reach them.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use flotilla_model::AgentId;
use flotilla_net::link::parse_address;
use flotilla_proto::wire::directive::Body;
use flotilla_proto::wire::{Directive, Hello, Role, Source};
use flotilla_record::{Error, RunFolder};
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use tonic::Status;

const CLUSTER_FILE: &str = "cluster.json";
/// A lag up to this is put down to latency, since clocks that agree are better than any estimate.
/// A negative lag can only be a clock that is ahead.
const SAME_CLOCK_NS: i64 = 50_000_000;

pub(crate) type Directives = mpsc::Sender<Result<Directive, Status>>;

/// One process of the run.
pub(crate) struct Process {
    pub(crate) source: Source,
    pub(crate) address: String,
    pid: u32,
    /// Its present session, if it has one.
    link: Option<Directives>,
    pub(crate) ready: bool,
    pub(crate) flushed: bool,
    /// The least that a batch has seemed to take: the offset between the clocks, plus the latency.
    least_lag_ns: i64,
}

impl Process {
    /// A directive that does not fit is for a process that has stopped reading, and its session will time out.
    pub(crate) fn send(&self, body: Body) {
        if let Some(link) = &self.link {
            link.try_send(Ok(Directive { body: Some(body) })).ok();
        }
    }

    pub(crate) fn is_linked(&self) -> bool {
        self.link.is_some()
    }

    pub(crate) fn unlink(&mut self) {
        self.link = None;
    }

    /// What to add to its clock to get this one's, given one more batch.
    pub(crate) fn clock_offset(&mut self, sent_ns: u64, received_ns: u64) -> i64 {
        self.least_lag_ns = self
            .least_lag_ns
            .min(received_ns.wrapping_sub(sent_ns) as i64);
        if (0..SAME_CLOCK_NS).contains(&self.least_lag_ns) {
            0
        } else {
            self.least_lag_ns
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct ClusterFile {
    processes: Vec<Listed>,
}

#[derive(Serialize, Deserialize)]
struct Listed {
    role: String,
    id: Option<u32>,
    pid: u32,
    address: String,
}

pub(crate) struct Roster {
    expected: Vec<Source>,
    processes: BTreeMap<(Role, u32), Process>,
}

impl Roster {
    pub(crate) fn new(agents: impl Iterator<Item = AgentId>, with_plant: bool) -> Self {
        let plant = with_plant.then(|| Source::of(Role::Plant, 0));
        Self {
            expected: plant
                .into_iter()
                .chain(agents.map(|agent| Source::agent(agent, 0)))
                .collect(),
            processes: BTreeMap::new(),
        }
    }

    /// Admits a process. `recorded` is the last incarnation in its place that the record knows of.
    pub(crate) fn admit(
        &mut self,
        hello: &Hello,
        caller: Option<IpAddr>,
        recorded: u32,
        link: Directives,
    ) -> Result<Source, Status> {
        let mut source = hello.source.unwrap_or_default();
        if !self.expected.contains(&Source {
            incarnation: 0,
            ..source
        }) {
            let agents = self
                .expected
                .iter()
                .filter(|source| source.role() == Role::Agent)
                .count();
            return Err(Status::invalid_argument(format!(
                "this run has no place for {source}; its agents are 1 to {agents}"
            )));
        }
        let process = self.process(source);
        let latest = process
            .map_or(0, |process| process.source.incarnation)
            .max(recorded);
        let is_taken = if source.incarnation == 0 {
            process.is_some_and(Process::is_linked)
        } else {
            source.incarnation < latest
        };
        if is_taken {
            return Err(Status::already_exists(format!(
                "the place of {source} is taken by another process"
            )));
        }
        if source.incarnation == 0 {
            source.incarnation = latest.saturating_add(1);
        }
        let address = reachable(&hello.address, caller).map_err(Status::invalid_argument)?;
        let process = Process {
            source,
            address,
            pid: hello.pid,
            link: Some(link),
            ready: false,
            flushed: false,
            least_lag_ns: i64::MAX,
        };
        self.processes.insert((source.role(), source.id), process);
        Ok(source)
    }

    /// The process that a session belongs to. A replaced session has none, so its close cannot evict its successor.
    pub(crate) fn held_by(&mut self, source: Source, link: &Directives) -> Option<&mut Process> {
        let process = self.processes.get_mut(&(source.role(), source.id))?;
        process.link.as_ref()?.same_channel(link).then_some(process)
    }

    /// Whichever life of this process joined last.
    pub(crate) fn process(&self, source: Source) -> Option<&Process> {
        self.processes.get(&(source.role(), source.id))
    }

    pub(crate) fn agent(&self, agent: AgentId) -> Option<&Process> {
        self.processes.get(&(Role::Agent, agent.number()))
    }

    pub(crate) fn plant(&self) -> Option<&Process> {
        self.processes.get(&(Role::Plant, 0))
    }

    pub(crate) fn linked(&self) -> impl Iterator<Item = &Process> {
        self.processes
            .values()
            .filter(|process| process.is_linked())
    }

    /// The expected processes that are absent or not yet `done`.
    pub(crate) fn lacking(&self, done: impl Fn(&Process) -> bool) -> Vec<Source> {
        let expected = self.expected.iter().copied();
        expected
            .filter(|&source| !self.process(source).is_some_and(&done))
            .collect()
    }

    /// Writes `cluster.json`. After a restart, those who have not yet rejoined keep their entries.
    pub(crate) fn publish(&self, folder: &RunFolder, own_address: &str) -> Result<(), Error> {
        let describe = |source: Source, pid, address: &str| Listed {
            role: source.role().name().to_owned(),
            id: source.agent_id().map(AgentId::number),
            pid,
            address: address.to_owned(),
        };
        let own = describe(
            Source::of(Role::Coordinator, 0),
            std::process::id(),
            own_address,
        );
        let joined = self
            .processes
            .values()
            .map(|process| describe(process.source, process.pid, &process.address));
        let earlier: ClusterFile = folder.read_json(CLUSTER_FILE).unwrap_or_default();
        let all = earlier.processes.into_iter().chain([own]).chain(joined);
        let by_place: BTreeMap<_, _> = all
            .map(|process| ((process.id, process.role.clone()), process))
            .collect();
        folder.write_json(
            CLUSTER_FILE,
            &ClusterFile {
                processes: by_place.into_values().collect(),
            },
        )
    }
}

/// A process that listens on every interface is reached at the address that it called from.
fn reachable(address: &str, caller: Option<IpAddr>) -> Result<String, String> {
    match (address.parse::<SocketAddr>(), caller) {
        (Ok(bound), Some(host)) if bound.ip().is_unspecified() => {
            Ok(SocketAddr::new(host.to_canonical(), bound.port()).to_string())
        }
        _ => parse_address(address),
    }
}
