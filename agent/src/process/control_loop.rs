//! Drives the agent in real time. Nothing here waits: each event is handled as it comes.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{AgentId, Input, Observation, PeerState, PlantTime, Prediction, nearest_turn};
use flotilla_net::{Outbox, lock};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{self, Mark, Usage};
use tokio::sync::{broadcast, watch};

use super::learner_thread::{LearnerThread, News};
use super::throttle::Throttle;
use crate::{Agent, Error, Inbound, Intake, Journal};

/// Predictions that may wait for one slow link before the oldest is dropped.
const PREDICTION_BACKLOG: usize = 16;
/// With no observation for this long, the loop counts as stopped.
const STOPPED_AFTER: Duration = Duration::from_secs(2);

pub(super) struct ControlLoop {
    id: AgentId,
    outbox: Outbox,
    /// Numbered, so that a link can count the states that it skipped.
    pub(super) states: watch::Sender<(u64, Option<PeerState>)>,
    pub(super) predictions: broadcast::Sender<Prediction>,
    inner: Mutex<Inner>,
}

struct Inner {
    agent: Agent,
    journal: Journal,
    inbound: Inbound,
    learner: LearnerThread,
    throttle: Throttle,
    /// The last heading, if the plant may wrap them.
    heading: Option<f64>,
    now: PlantTime,
    observed: Option<Instant>,
    refused: u64,
    ignored: u64,
    dropped: u64,
}

impl Inner {
    fn feed(&mut self, input: &Input, outbox: &Outbox) -> bool {
        let intake = self.agent.handle(input);
        match intake {
            Intake::Accepted => self
                .journal
                .note(input)
                .into_iter()
                .for_each(|overflow| outbox.push(overflow)),
            Intake::Stale => self.ignored += 1,
            Intake::Stranger => self.refused += 1,
        }
        intake == Intake::Accepted
    }
}

impl ControlLoop {
    pub(super) fn new(
        settings: &AgentSettings,
        heading: Option<f64>,
        learner: LearnerThread,
        throttle: Throttle,
        outbox: Outbox,
    ) -> Result<Self, Error> {
        let inner = Inner {
            agent: Agent::new(settings)?,
            journal: Journal::default(),
            inbound: Inbound::new(settings),
            learner,
            throttle,
            heading,
            now: PlantTime::ZERO,
            observed: None,
            refused: 0,
            ignored: 0,
            dropped: 0,
        };
        Ok(Self {
            id: settings.id,
            outbox,
            states: watch::Sender::new((0, None)),
            predictions: broadcast::Sender::new(PREDICTION_BACKLOG),
            inner: Mutex::new(inner),
        })
    }

    /// Decides on an observation. The plant is waiting for the answer, so the rest of the tick's
    /// work is left to [`Self::follow_up`].
    pub(super) fn answer(
        &self,
        message: &wire::Observation,
    ) -> Option<(wire::Command, Observation)> {
        let started = Instant::now();
        let mut observation = Observation::try_from(message)
            .inspect_err(|cause| self.refuse("the plant", cause))
            .ok()?;
        let inner = &mut *lock(&self.inner);
        if let Some(last) = inner.heading {
            observation.state.pose.z = nearest_turn(observation.state.pose.z, last);
        }
        if !inner.feed(&Input::Observation(observation), &self.outbox) {
            return None;
        }
        inner.heading = inner.heading.and(Some(observation.state.pose.z));
        (inner.now, inner.observed) = (observation.time, Some(started));
        let decision = inner.agent.decide()?;
        self.outbox.push(
            inner
                .journal
                .close(&decision, inner.agent.weights(), started.elapsed()),
        );
        Some((
            wire::Command {
                tick: decision.tick,
                force: decision.force.as_slice().into(),
            },
            observation,
        ))
    }

    /// Tells the neighbours about an answered observation, and offers it to the learner.
    pub(super) fn follow_up(&self, observation: &Observation) {
        let inner = &mut *lock(&self.inner);
        self.states.send_modify(|(number, state)| {
            (*number, *state) = (*number + 1, inner.agent.shared_state())
        });
        while let Some(change) = inner.agent.poll_link_change() {
            self.outbox.mark(change);
        }
        inner.throttle.observe(inner.now);
        inner.learner.offer(observation, inner.throttle.limits());
        if inner.learner.poll_hung() {
            self.outbox
                .mark(Mark::on_agent(Kind::LearnerHung, inner.now, self.id));
        }
    }

    pub(super) fn handle_learner(&self, news: News) {
        let inner = &mut *lock(&self.inner);
        match news {
            News::Started(window) => self
                .outbox
                .push(Body::LearnerStart(wire::LearnerStart { window })),
            News::Learned(prediction, record) => {
                self.outbox.push(Body::Learning(*record));
                inner.feed(&Input::Prediction(prediction), &self.outbox);
                // With no link up there is nobody to tell.
                self.predictions.send(prediction).ok();
            }
            News::Panicked(detail) => self.outbox.mark(Mark {
                detail,
                ..Mark::on_agent(Kind::LearnerPanicked, inner.now, self.id)
            }),
            News::Idle => inner.learner.set_idle(),
        }
    }

    /// How long the emulated network holds a message from `source`, or `None` if it loses it.
    pub(super) fn transit(&self, source: AgentId) -> Option<Duration> {
        let inner = &mut *lock(&self.inner);
        let transit = inner.inbound.transit(source, inner.now);
        inner.dropped += u64::from(transit.is_none());
        transit
    }

    pub(super) fn handle_peer(&self, input: &Input) {
        lock(&self.inner).feed(input, &self.outbox);
    }

    pub(super) fn refuse(&self, sender: &str, cause: &dyn std::fmt::Display) {
        let mut inner = lock(&self.inner);
        inner.refused += 1;
        // A broken sender repeats itself at every tick.
        if inner.refused.is_power_of_two() {
            tracing::warn!(
                so_far = inner.refused,
                "refused a message from {sender}: {cause}"
            );
        }
    }

    pub(super) fn count_dropped(&self, messages: u64) {
        lock(&self.inner).dropped += messages;
    }

    pub(super) fn pace(&self, share: f64) {
        let inner = &mut *lock(&self.inner);
        inner.throttle.set_pace(share, inner.now);
    }

    pub(super) fn is_running(&self) -> bool {
        lock(&self.inner)
            .observed
            .is_some_and(|last| last.elapsed() < STOPPED_AFTER)
    }

    pub(super) fn tally(&self, usage: &mut Usage) {
        let inner = lock(&self.inner);
        usage.refused_messages = inner.refused;
        usage.ignored_messages = inner.ignored;
        usage.dropped_messages = inner.dropped;
    }
}
