//! The scenario's events that are still to come.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use flotilla_model::scenario::Event;
use flotilla_model::{AgentId, PlantTime, Scenario};
use flotilla_proto::wire::directive;

pub(crate) struct Schedule {
    pub(crate) events: VecDeque<Event>,
    /// Agents that were told to vanish, and will come back by themselves.
    pub(crate) vanished: BTreeSet<AgentId>,
    /// Orders that fell due while their agent was out of touch.
    pub(crate) undelivered: BTreeMap<AgentId, Vec<directive::Body>>,
}

impl Schedule {
    /// The events from `now` on.
    pub(crate) fn new(scenario: &Scenario, now: PlantTime) -> Self {
        Self {
            events: scenario
                .events
                .iter()
                .filter(|event| event.time() >= now)
                .copied()
                .collect(),
            vanished: BTreeSet::new(),
            undelivered: BTreeMap::new(),
        }
    }
}
