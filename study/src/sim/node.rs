//! What stands in for one agent's process in virtual time.

use std::collections::BTreeMap;
use std::time::Duration;

use flotilla_agent::{Agent, Error, Inbound, Intake, Journal};
use flotilla_model::scenario::AgentSettings;
use flotilla_model::{AgentId, Decision, Input, Observation, PeerState, PlantTime, Prediction};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::{Mark, Throttling};

use super::learner::VirtualLearner;
use super::tape::Tape;

pub(super) struct Node {
    settings: AgentSettings,
    alive: bool,
    agent: Agent,
    journal: Journal,
    learner: VirtualLearner,
    share: Option<f64>,
    inbound: Inbound,
    /// Messages by their arrival, and then by the order in which they were sent.
    in_transit: BTreeMap<(PlantTime, u64), Input>,
    messages_delayed: u64,
    sample: Option<Observation>,
}

impl Node {
    pub(super) fn new(
        settings: AgentSettings,
        share: Option<f64>,
        tape: &mut Tape,
    ) -> Result<Self, Error> {
        Self::boot(settings, share, Vec::new(), tape)
    }

    fn boot(
        settings: AgentSettings,
        share: Option<f64>,
        window: Vec<f64>,
        tape: &mut Tape,
    ) -> Result<Self, Error> {
        tape.boot(settings.id);
        let mut node = Self {
            alive: true,
            agent: Agent::new(&settings)?,
            journal: Journal::default(),
            learner: VirtualLearner::new(&settings, window, tape)?,
            share: None,
            inbound: Inbound::new(&settings),
            in_transit: BTreeMap::new(),
            messages_delayed: 0,
            sample: None,
            settings,
        };
        if let Some(share) = share {
            node.throttle(share, tape);
        }
        Ok(node)
    }

    pub(super) fn throttle(&mut self, share: f64, tape: &mut Tape) {
        self.share = Some(share);
        tape.mark(Mark::throttled(
            tape.now,
            self.settings.id,
            share,
            Throttling::Modelled,
        ));
    }

    pub(super) fn kill(&mut self, tape: &mut Tape) {
        if std::mem::take(&mut self.alive) {
            tape.mark(Mark::on_agent(Kind::Killed, tape.now, self.settings.id));
        }
    }

    /// The checkpoint is the window as it was at the kill.
    pub(super) fn restart(&mut self, tape: &mut Tape) -> Result<(), Error> {
        self.kill(tape);
        tape.mark(Mark::on_agent(Kind::Restarted, tape.now, self.settings.id));
        *self = Self::boot(
            self.settings.clone(),
            self.share,
            self.learner.window(),
            tape,
        )?;
        Ok(())
    }

    #[inline]
    fn feed(&mut self, input: &Input, tape: &mut Tape) {
        match self.agent.handle(input) {
            Intake::Accepted if tape.is_on() => {
                if let Some(overflow) = self.journal.note(input) {
                    tape.agent(self.settings.id, overflow);
                }
            }
            Intake::Accepted => {}
            Intake::Stale | Intake::Stranger => {
                tape.count(self.settings.id, |usage| usage.ignored_messages += 1)
            }
        }
    }

    pub(super) fn observe(&mut self, observation: Observation, tape: &mut Tape) {
        if !self.alive {
            return;
        }
        self.feed(&Input::Observation(observation), tape);
        self.sample = Some(observation);
        while let Some(arrived) = self
            .in_transit
            .first_entry()
            .filter(|entry| entry.key().0 <= tape.now)
        {
            let input = arrived.remove();
            self.feed(&input, tape);
        }
    }

    /// Its learner's result if that is due, with the time at which it was.
    pub(super) fn release_prediction(
        &mut self,
        tape: &mut Tape,
    ) -> Option<(PlantTime, Prediction)> {
        let (released, prediction) = self.alive.then(|| self.learner.release(tape))??;
        self.feed(&Input::Prediction(prediction), tape);
        Some((released, prediction))
    }

    pub(super) fn shared_state(&self) -> Option<PeerState> {
        self.agent.shared_state().filter(|_| self.alive)
    }

    #[inline]
    pub(super) fn receive(
        &mut self,
        sender: AgentId,
        sent: PlantTime,
        input: &Input,
        tape: &mut Tape,
    ) {
        if !self.alive {
            return;
        }
        match self
            .inbound
            .transit(sender, sent)
            .map(|transit| sent + transit)
        {
            Some(arrival) if arrival <= tape.now => self.feed(input, tape),
            Some(arrival) => {
                self.messages_delayed += 1;
                self.in_transit
                    .insert((arrival, self.messages_delayed), *input);
            }
            None => tape.count(self.settings.id, |usage| usage.dropped_messages += 1),
        }
    }

    /// Starts the learner on this tick's sample if it is free, and answers the tick.
    pub(super) fn decide(&mut self, tape: &mut Tape) -> Result<Option<Decision>, Error> {
        let Some(sample) = self.sample.as_ref().filter(|_| self.alive) else {
            return Ok(None);
        };
        self.learner
            .offer(&self.settings, sample, self.share, tape)?;
        let decision = self.agent.decide();
        if let Some(decision) = decision.as_ref().filter(|_| tape.is_on()) {
            tape.agent(
                self.settings.id,
                self.journal
                    .close(decision, self.agent.weights(), Duration::ZERO),
            );
        }
        while let Some(change) = self.agent.poll_link_change() {
            tape.mark(change);
        }
        Ok(decision)
    }
}
