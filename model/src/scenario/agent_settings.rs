//! The part of a scenario that one agent may know.

use std::time::Duration;

use super::{Control, Event, Fusion, Learner, Network, Scenario};
use crate::{AgentId, Hull, Route, Vector3};

/// All that one agent is told. The sea is not in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AgentSettings {
    /// The agent's own number.
    pub id: AgentId,
    /// Its slot in the formation.
    pub offset: Vector3,
    /// Its neighbours in order, each with its slot.
    pub neighbours: Vec<(AgentId, Vector3)>,
    /// The seed of its random streams.
    pub seed: u64,
    /// The fleet's route.
    pub route: Option<Route>,
    /// Its vessel.
    pub hull: Hull,
    /// Its learner, with its own delay.
    pub learner: Learner,
    /// Its fusion method.
    pub fusion: Fusion,
    /// Its control law.
    pub control: Control,
    /// The links into it.
    pub network: Network,
    /// The events that concern it, in order of time.
    pub events: Vec<Event>,
    /// How old a neighbour's state may be before it leaves the control sums.
    pub neighbour_timeout: Duration,
    /// How long the plant holds its last command.
    pub command_timeout: Duration,
}

impl Scenario {
    /// What one agent is told.
    pub fn agent_settings(&self, id: AgentId) -> AgentSettings {
        let mut learner = self.learner.clone();
        if let Some(delay) = self
            .overrides
            .get(&id)
            .and_then(|table| table.delay.clone())
        {
            learner.delay = delay;
        }
        let neighbours = self.graph.neighbours(id).iter();
        AgentSettings {
            id,
            offset: self.offset(id),
            neighbours: neighbours
                .map(|&other| (other, self.offset(other)))
                .collect(),
            seed: self.seed,
            route: self.route,
            hull: self.dynamics.clone(),
            learner,
            fusion: self.fusion.clone(),
            control: self.control.clone(),
            network: self.network,
            events: self
                .events
                .iter()
                .filter(|event| event.action.concerns(id))
                .copied()
                .collect(),
            neighbour_timeout: self.neighbour_timeout(),
            command_timeout: self.command_timeout(),
        }
    }
}
