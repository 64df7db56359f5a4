//! Drives the same agents and plant as the cluster, in virtual time.

mod learner;
mod node;
mod recording;
mod tape;

use std::collections::VecDeque;

use flotilla_model::scenario::{Action, Event};
use flotilla_model::{AgentId, Diverged, Input, PlantTime, Scenario, Timeline};
use flotilla_plant_sim::Plant;
use flotilla_proto::wire::Mark;
use flotilla_proto::wire::mark::Kind;
use flotilla_record::{Frame, Vessel};

pub(crate) use learner::nominal_cost;
use node::Node;
pub use recording::record_simulation;
use tape::Tape;

/// Why a simulation stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// An agent could not be built, or its learner failed.
    #[error(transparent)]
    Agent(#[from] flotilla_agent::Error),
    /// The fleet is unstable.
    #[error(transparent)]
    Diverged(#[from] Diverged),
}

/// One run in virtual time. The same scenario always gives the same bits.
pub struct Simulation {
    scenario: Scenario,
    timeline: Timeline,
    plant: Plant,
    nodes: Vec<Node>,
    events: VecDeque<Event>,
    tape: Tape,
    frame: Frame,
    next_tick: u64,
}

impl Simulation {
    /// A fleet before its first tick.
    pub fn new(scenario: &Scenario) -> Result<Self, SimError> {
        Self::with_tape(scenario, Tape::off())
    }

    fn with_tape(scenario: &Scenario, mut tape: Tape) -> Result<Self, SimError> {
        let nodes = scenario.graph().agents().map(|id| {
            Node::new(
                scenario.agent_settings(id),
                scenario.cpu_share(id),
                &mut tape,
            )
        });
        Ok(Self {
            nodes: nodes.collect::<Result<_, _>>()?,
            scenario: scenario.clone(),
            timeline: scenario.timeline(),
            plant: Plant::new(scenario),
            events: scenario.events.iter().copied().collect(),
            tape,
            frame: Frame {
                vessels: vec![Vessel::default(); scenario.fleet.agents],
                ..Frame::default()
            },
            next_tick: 0,
        })
    }

    /// Plays the next tick, or returns `None` after the last.
    pub fn step(&mut self) -> Result<Option<&Frame>, SimError> {
        if self.next_tick == self.timeline.ticks() {
            return Ok(None);
        }
        if self.next_tick > 0 {
            self.plant.advance()?;
        }
        let (tick, now) = (self.next_tick, self.plant.now());
        (self.frame.tick, self.frame.time, self.next_tick) = (tick, now, tick + 1);
        self.tape.now = now;
        self.play_events(now)?;
        self.observe();
        self.exchange(now);
        self.decide(now)?;
        while let Some(mark) = self.plant.poll_mark() {
            self.tape.mark(mark);
        }
        self.tape.truth(&self.frame);
        Ok(Some(&self.frame))
    }

    fn play_events(&mut self, now: PlantTime) -> Result<(), SimError> {
        while let Some(Event { action, .. }) = self
            .events
            .front()
            .copied()
            .filter(|event| event.time() <= now)
        {
            self.events.pop_front();
            match action {
                Action::Throttle { agent, cpu } => {
                    self.nodes[agent.index()].throttle(cpu, &mut self.tape)
                }
                Action::Kill { agent } => self.nodes[agent.index()].kill(&mut self.tape),
                Action::Restart { agent } => self.nodes[agent.index()].restart(&mut self.tape)?,
                Action::Cut { link: [one, other] } => {
                    self.tape.mark(Mark::on_link(Kind::Cut, now, one, other))
                }
                Action::Heal { link: [one, other] } => {
                    self.tape.mark(Mark::on_link(Kind::Healed, now, one, other))
                }
                // Each learner follows its own schedule of faults.
                _ => {}
            }
        }
        Ok(())
    }

    fn observe(&mut self) {
        for (index, (node, vessel)) in self
            .nodes
            .iter_mut()
            .zip(&mut self.frame.vessels)
            .enumerate()
        {
            let (observation, disturbance) = self.plant.observe(AgentId::from_index(index));
            (vessel.state, vessel.disturbance) = (observation.state, Some(disturbance));
            node.observe(observation, &mut self.tape);
        }
    }

    /// Every agent's due prediction and present state go to its neighbours.
    fn exchange(&mut self, now: PlantTime) {
        for sender in self.scenario.graph().agents() {
            let node = &mut self.nodes[sender.index()];
            let (prediction, state) =
                (node.release_prediction(&mut self.tape), node.shared_state());
            for neighbour in self.scenario.graph().neighbours(sender) {
                let receiver = &mut self.nodes[neighbour.index()];
                if let Some((released, prediction)) = prediction {
                    receiver.receive(
                        sender,
                        released,
                        &Input::Prediction(prediction),
                        &mut self.tape,
                    );
                }
                if let Some(state) = state {
                    receiver.receive(sender, now, &Input::State(state), &mut self.tape);
                }
            }
        }
    }

    fn decide(&mut self, now: PlantTime) -> Result<(), SimError> {
        for (index, (node, vessel)) in self
            .nodes
            .iter_mut()
            .zip(&mut self.frame.vessels)
            .enumerate()
        {
            let agent = AgentId::from_index(index);
            let decision = node.decide(&mut self.tape)?;
            vessel.late = Some(decision.is_none());
            vessel.decision = match decision {
                Some(decision) => {
                    self.plant.handle_command(agent, decision.force, now);
                    Some(decision)
                }
                None => vessel.decision.filter(|held| {
                    now < self.timeline.time_of(held.tick) + self.scenario.command_timeout()
                }),
            };
            vessel.force = Some(self.plant.force(agent));
        }
        Ok(())
    }
}
