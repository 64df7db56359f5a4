//! The coordinator's state, and what each message does to it.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};

use flotilla_model::AgentId;
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::{
    Assignment, Done, End, Hello, Mark, Notice, Progress, Role, Source, Welcome,
};
use flotilla_proto::wire::{directive, notice, report};
use flotilla_proto::{Outbox, wall_ns};
use tokio::sync::mpsc;
use tonic::Status;

use crate::recorder::Recorder;
use crate::roster::{Directives, Roster};
use crate::schedule::Schedule;
use crate::{Config, Error};

pub(crate) type Shared = Arc<Mutex<State>>;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Phase {
    /// Waiting for everyone to register.
    Gathering,
    /// Agents have their assignments and are linking up.
    Linking,
    Running,
    /// Waiting for the last records, and then writing the results.
    Finishing,
    Released,
}

pub(crate) struct State {
    pub(crate) config: Config,
    address: String,
    pub(crate) phase: Phase,
    /// Why the run has to end early, once something says so.
    pub(crate) stopped: Option<End>,
    pub(crate) recorder: Recorder,
    pub(crate) roster: Roster,
    pub(crate) schedule: Schedule,
    pub(crate) launcher: Option<mpsc::Sender<Result<Notice, Status>>>,
    pub(crate) launcher_sets_quotas: bool,
    /// What the launcher has yet to be told to do.
    pub(crate) orders: VecDeque<notice::Body>,
}

impl State {
    pub(crate) fn open(config: Config, bound: SocketAddr, outbox: Outbox) -> Result<Self, Error> {
        let recorder = Recorder::open(&config, outbox)?;
        Ok(Self {
            address: flotilla_proto::link::advertised(config.advertise.as_deref(), bound),
            phase: if recorder.known.next_tick > 0 {
                Phase::Running
            } else {
                Phase::Gathering
            },
            stopped: None,
            roster: Roster::new(
                config.scenario.graph().agents(),
                config.outside_plant.is_none(),
            ),
            schedule: Schedule::new(&config.scenario, recorder.known.now()),
            launcher: None,
            launcher_sets_quotas: false,
            orders: VecDeque::new(),
            recorder,
            config,
        })
    }

    pub(crate) fn stop(&mut self, end: End) {
        self.stopped.get_or_insert(end);
    }

    pub(crate) fn plant_address(&self) -> Option<String> {
        self.config
            .outside_plant
            .clone()
            .or_else(|| Some(self.roster.plant()?.address.clone()))
    }

    pub(crate) fn handle_hello(
        &mut self,
        hello: &Hello,
        caller: Option<IpAddr>,
        link: Directives,
    ) -> Result<Source, Status> {
        let (claimed, is_new) = (hello.source.unwrap_or_default(), hello.run_id.is_empty());
        if !is_new && hello.run_id != self.recorder.run_id {
            return Err(Status::failed_precondition("it belongs to another run"));
        }
        if is_new && claimed.role() == Role::Plant && self.phase > Phase::Gathering {
            return Err(Status::already_exists(
                "the run has begun with another plant",
            ));
        }
        let recorded = self
            .recorder
            .known
            .last_incarnation(claimed.role(), claimed.id);
        let source = self.roster.admit(hello, caller, recorded, link.clone())?;
        let welcome = Welcome {
            run_id: self.recorder.run_id.clone(),
            incarnation: source.incarnation,
            next_sequence: self.recorder.known.next_sequence(source),
        };
        if let Some(seat) = self.roster.held_by(source, &link) {
            seat.send(directive::Body::Welcome(welcome));
            match self.phase {
                Phase::Finishing => seat.send(directive::Body::Finish(Done {})),
                Phase::Released => seat.send(directive::Body::Release(Done {})),
                _ => {}
            }
        }
        if let Some(agent) = source.agent_id() {
            let kind = if is_new && source.incarnation > 1 {
                Kind::Restarted
            } else {
                Kind::Joined
            };
            self.recorder
                .mark(Mark::on_agent(kind, self.recorder.known.now(), agent));
            self.catch_up(agent, is_new);
        }
        if matches!(self.phase, Phase::Linking | Phase::Running) {
            self.publish_cluster();
            match source.agent_id() {
                Some(agent) => [agent]
                    .iter()
                    .chain(self.config.scenario.graph().neighbours(agent))
                    .for_each(|&agent| self.assign(agent)),
                None => self.assign_all(),
            }
        }
        Ok(source)
    }

    pub(crate) fn publish_cluster(&mut self) {
        if let Err(error) = self.roster.publish(&self.config.folder, &self.address) {
            self.stop(End::failed(error));
        }
    }

    pub(crate) fn assign_all(&self) {
        self.config
            .scenario
            .graph()
            .agents()
            .for_each(|agent| self.assign(agent));
    }

    fn assign(&self, agent: AgentId) {
        let (Some(seat), Some(plant_address)) = (self.roster.agent(agent), self.plant_address())
        else {
            return;
        };
        let (scenario, known) = (&self.config.scenario, &self.recorder.known);
        let address_of =
            |&other: &AgentId| Some((other.number(), self.roster.agent(other)?.address.clone()));
        seat.send(directive::Body::Assignment(Assignment {
            scenario: scenario.to_toml_for_agents(),
            plant_address,
            neighbour_addresses: scenario
                .graph()
                .neighbours(agent)
                .iter()
                .filter_map(address_of)
                .collect(),
            heading: known
                .headings
                .get(agent.index())
                .copied()
                .filter(|_| self.config.outside_plant.is_some()),
            share: known.shares.get(&agent).copied(),
        }));
    }

    pub(crate) fn handle_report(
        &mut self,
        source: Source,
        link: &Directives,
        report: report::Body,
    ) {
        let Some(seat) = self.roster.held_by(source, link) else {
            return;
        };
        match report {
            report::Body::Ready(_) => seat.ready = true,
            report::Body::Flushed(_) => seat.flushed = true,
            report::Body::Telemetry(batch) => {
                self.recorder
                    .telemetry(source, &batch, seat.clock_offset(batch.sent_ns, wall_ns()))
            }
            report::Body::Hello(_) => {}
        }
    }

    pub(crate) fn handle_close(&mut self, source: Source, link: &Directives) {
        let Some(seat) = self.roster.held_by(source, link) else {
            return;
        };
        seat.unlink();
        match (self.phase, source.agent_id()) {
            (Phase::Gathering | Phase::Linking, _) => {
                self.stop(End::failed(format!("{source} went away before the start")))
            }
            (Phase::Running, Some(agent)) => {
                self.recorder
                    .mark(Mark::on_agent(Kind::Left, self.recorder.known.now(), agent))
            }
            _ => {}
        }
    }

    /// Something that the launcher did or saw.
    pub(crate) fn handle_note(&mut self, mark: Mark) {
        match self.phase {
            Phase::Gathering | Phase::Linking if mark.kind() == Kind::Killed => {
                self.stop(End::failed(format!(
                    "agent {} died before the start ({})",
                    mark.agent, mark.detail
                )));
            }
            Phase::Running => self.recorder.mark(Mark {
                time_ns: self.recorder.known.now().nanos(),
                ..mark
            }),
            _ => {}
        }
    }

    /// Puts the record on disk, and tells each process how much of its telemetry is safe.
    pub(crate) fn store(&mut self) {
        if let Err(cause) = self.recorder.flush().map_err(ToString::to_string) {
            return self.stop(End::failed(cause));
        }
        for seat in self.roster.linked() {
            seat.send(directive::Body::Stored(
                self.recorder.known.next_sequence(seat.source),
            ));
        }
    }

    pub(crate) fn has_launcher(&self) -> bool {
        self.launcher
            .as_ref()
            .is_some_and(|launcher| !launcher.is_closed())
    }

    /// Sends the launcher its orders. They wait here for as long as it is away.
    pub(crate) fn send_orders(&mut self) {
        while let Some(order) = self.orders.front()
            && self.notify(*order)
        {
            self.orders.pop_front();
        }
    }

    pub(crate) fn send_progress(&self) {
        let progress = Progress {
            started: self.phase >= Phase::Running,
            time_ns: self.recorder.known.now().nanos(),
            finishing: self.phase >= Phase::Finishing,
        };
        self.notify(notice::Body::Progress(progress));
    }

    fn notify(&self, body: notice::Body) -> bool {
        self.launcher
            .as_ref()
            .is_some_and(|launcher| launcher.try_send(Ok(Notice { body: Some(body) })).is_ok())
    }
}
