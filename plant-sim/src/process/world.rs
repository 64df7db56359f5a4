//! Drives the plant in real time, and measures how each agent responds. It never waits for one.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use flotilla_model::{AgentId, Observation, PlantTime, Scenario, Timeline};
use flotilla_net::{Caller, Outbox};
use flotilla_proto::vector;
use flotilla_proto::wire::{Command, Start, Truth, Usage, VesselTruth};
use tokio::sync::watch;
use tonic::Status;

use super::history::History;
use crate::Plant;

pub(super) type Shared = Arc<Mutex<World>>;

enum Phase {
    Waiting,
    Running { origin: Instant },
    Over(Result<(), String>),
}

/// One vessel's link to its agent.
#[derive(Default)]
struct Helm {
    /// Replacing the sender ends the previous stream.
    observations: Option<watch::Sender<Option<Observation>>>,
    incarnation: u32,
    /// The observations still unanswered, oldest first.
    awaited: VecDeque<(u64, Instant)>,
    answered: Option<u64>,
    /// The present tick's report, as far as it is known.
    truth: VesselTruth,
}

pub(super) struct World {
    plant: Plant,
    timeline: Timeline,
    /// An observation that waits this long is never counted as answered.
    patience: Duration,
    phase: Phase,
    helms: Vec<Helm>,
    pub(super) history: History,
    outbox: Outbox,
    refused: u64,
    ignored: u64,
}

impl World {
    pub(super) fn new(scenario: &Scenario, outbox: Outbox) -> Self {
        Self {
            plant: Plant::new(scenario),
            timeline: scenario.timeline(),
            patience: scenario.command_timeout(),
            phase: Phase::Waiting,
            helms: scenario.graph().agents().map(|_| Helm::default()).collect(),
            history: History::default(),
            outbox,
            refused: 0,
            ignored: 0,
        }
    }

    pub(super) fn states(&self) -> Vec<Start> {
        let state = |index| Start {
            state: self
                .plant
                .state(AgentId::from_index(index))
                .to_array()
                .into(),
        };
        (0..self.helms.len()).map(state).collect()
    }

    /// Gives a vessel to its agent, taking it from any earlier connection.
    pub(super) fn attach(
        &mut self,
        caller: &Caller,
    ) -> Result<watch::Receiver<Option<Observation>>, Status> {
        let Caller {
            agent, incarnation, ..
        } = *caller;
        let helm = self
            .helms
            .get_mut(agent.index())
            .ok_or_else(|| Status::invalid_argument(format!("the fleet has no agent {agent}")))?;
        if incarnation < helm.incarnation {
            return Err(Status::already_exists(format!(
                "a newer process has taken over as agent {agent}"
            )));
        }
        helm.incarnation = incarnation;
        Ok(helm
            .observations
            .insert(watch::Sender::new(None))
            .subscribe())
    }

    /// Sends the first observations and returns the next deadline, unless the clock has started before.
    pub(super) fn start(&mut self, origin: Instant) -> Option<Instant> {
        matches!(self.phase, Phase::Waiting).then(|| {
            tracing::info!(ticks = self.timeline.ticks(), "the clock starts");
            self.phase = Phase::Running { origin };
            self.open_tick(origin)
        })
    }

    /// Ends the present tick and opens the next. Returns its deadline, or `None` once the run is over.
    pub(super) fn tick(&mut self) -> Option<Instant> {
        let Phase::Running { origin } = self.phase else {
            return None;
        };
        self.close_tick();
        if self.plant.tick() + 1 == self.timeline.ticks() {
            self.stop(Ok(()));
            return None;
        }
        if let Err(diverged) = self.plant.advance() {
            self.stop(Err(diverged.to_string()));
            return None;
        }
        while let Some(mark) = self.plant.poll_mark() {
            self.outbox.mark(mark);
        }
        Some(self.open_tick(origin))
    }

    fn open_tick(&mut self, origin: Instant) -> Instant {
        let sent = Instant::now();
        for (index, helm) in self.helms.iter_mut().enumerate() {
            let (observation, disturbance) = self.plant.observe(AgentId::from_index(index));
            helm.truth.state = observation.state.to_array().into();
            helm.truth.disturbance = disturbance.as_slice().into();
            while helm
                .awaited
                .front()
                .is_some_and(|&(_, since)| sent - since > self.patience)
            {
                helm.awaited.pop_front();
            }
            if let Some(observations) = helm.observations.as_ref().filter(|link| !link.is_closed())
            {
                helm.awaited.push_back((observation.tick, sent));
                observations.send_replace(Some(observation));
            }
        }
        origin + Duration::from_nanos(self.timeline.time_of(self.plant.tick() + 1).nanos())
    }

    fn close_tick(&mut self) {
        let tick = self.plant.tick();
        let report = |(index, helm): (usize, &mut Helm)| VesselTruth {
            force: self
                .plant
                .force(AgentId::from_index(index))
                .as_slice()
                .into(),
            late: Some(helm.answered != Some(tick)),
            ..std::mem::take(&mut helm.truth)
        };
        let vessels = self.helms.iter_mut().enumerate().map(report).collect();
        self.history.push(Truth { tick, vessels });
    }

    pub(super) fn handle_command(&mut self, caller: &Caller, command: &Command, arrived: Instant) {
        let Phase::Running { origin } = self.phase else {
            return;
        };
        let force = match vector("force", &command.force) {
            Ok(_) if command.tick > self.plant.tick() => {
                return self.refuse(caller, &"it answers a tick that has not come");
            }
            Ok(force) => force,
            Err(cause) => return self.refuse(caller, &cause),
        };
        let helm = &mut self.helms[caller.agent.index()];
        if caller.incarnation < helm.incarnation || Some(command.tick) <= helm.answered {
            self.ignored += 1;
            return;
        }
        helm.answered = Some(command.tick);
        let covered = helm
            .awaited
            .partition_point(|&(tick, _)| tick <= command.tick);
        helm.truth.response_ns.extend(
            helm.awaited
                .drain(..covered)
                .map(|(_, sent)| (arrived - sent).as_nanos() as u64),
        );
        self.plant
            .handle_command(caller.agent, force, PlantTime::ZERO + (arrived - origin));
    }

    pub(super) fn refuse(&mut self, caller: &Caller, cause: &dyn std::fmt::Display) {
        self.refused += 1;
        if self.refused.is_power_of_two() {
            tracing::warn!(
                so_far = self.refused,
                "refused a command from agent {}: {cause}",
                caller.agent
            );
        }
    }

    pub(super) fn stop(&mut self, outcome: Result<(), String>) {
        if self.outcome().is_none() {
            tracing::info!(tick = self.plant.tick(), "the clock stops");
            self.phase = Phase::Over(outcome);
        }
    }

    pub(super) fn outcome(&self) -> Option<&Result<(), String>> {
        match &self.phase {
            Phase::Over(outcome) => Some(outcome),
            _ => None,
        }
    }

    pub(super) fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running { .. })
    }

    pub(super) fn tally(&self, usage: &mut Usage) {
        (usage.refused_messages, usage.ignored_messages) = (self.refused, self.ignored);
    }
}
