//! The agent's state machine: inputs go in with their plant time, and decisions come out.

use std::collections::VecDeque;

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{AgentId, Decision, Input, Observation, PeerState, PlantTime, Prediction};
use flotilla_model::{Slot, State, Vector3, Waypoint};
use flotilla_proto::wire::Mark;
use flotilla_proto::wire::mark::Kind;

use crate::control::{ControlLaw, Deviation, Disagreement};
use crate::fusion::Estimator;
use crate::neighbour::Neighbour;
use crate::{Error, ErrorModel};

/// What became of an input. Only an accepted one changes the agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Intake {
    /// It was taken in.
    Accepted,
    /// It is no newer than what the agent already has.
    Stale,
    /// Its source is not a neighbour.
    Stranger,
}

/// The agent as of its newest observation.
#[derive(Debug)]
struct Present {
    tick: u64,
    time: PlantTime,
    state: State,
    waypoint: Waypoint,
    adjoint: State,
    /// Held from one decision to the next.
    adjoint_acceleration: Vector3,
    /// When the adjoint was last set to the vessel's state.
    seeded_at: PlantTime,
}

/// One vessel's fusion and control.
pub struct Agent {
    id: AgentId,
    slot: Slot,
    neighbour_timeout: f64,
    command_timeout: f64,
    law: ControlLaw,
    estimator: Estimator,
    neighbours: Vec<Neighbour>,
    present: Option<Present>,
    link_changes: VecDeque<Mark>,
}

impl Agent {
    /// An agent that has heard nothing yet.
    pub fn new(settings: &AgentSettings) -> Result<Self, Error> {
        let errors = ErrorModel::new(&settings.learner)?;
        Ok(Self {
            id: settings.id,
            slot: settings.slot.clone(),
            neighbour_timeout: settings.neighbour_timeout.as_secs_f64(),
            command_timeout: settings.command_timeout.as_secs_f64(),
            law: ControlLaw::new(settings, &errors),
            estimator: Estimator::new(settings, errors)?,
            neighbours: settings
                .neighbours
                .iter()
                .map(|(id, slot)| Neighbour::new(*id, slot.clone()))
                .collect(),
            present: None,
            link_changes: VecDeque::new(),
        })
    }

    /// Takes an input in.
    #[inline]
    pub fn handle(&mut self, input: &Input) -> Intake {
        let is_newer = match input {
            Input::Observation(observation) => Some(self.handle_observation(observation)),
            Input::State(shared) => self.handle_state(shared),
            Input::Prediction(prediction) => self.handle_prediction(prediction),
        };
        match is_newer {
            Some(true) => Intake::Accepted,
            Some(false) => Intake::Stale,
            None => Intake::Stranger,
        }
    }

    fn handle_observation(&mut self, observation: &Observation) -> bool {
        let Observation {
            tick, time, state, ..
        } = *observation;
        let (adjoint, seeded_at) = match self
            .present
            .as_ref()
            .map(|last| (last, time.seconds_since(last.time)))
        {
            Some((_, gap)) if gap <= 0.0 => return false,
            Some((last, gap)) if gap <= self.command_timeout => (
                last.adjoint.advanced(last.adjoint_acceleration, gap),
                last.seeded_at,
            ),
            // After a longer gap the vessel has been adrift, so the adjoint starts again from where it is.
            _ => (state, time),
        };
        let waypoint = self.slot.at(time);
        self.present = Some(Present {
            tick,
            time,
            state,
            waypoint,
            adjoint,
            adjoint_acceleration: Vector3::zeros(),
            seeded_at,
        });
        true
    }

    fn handle_state(&mut self, shared: &PeerState) -> Option<bool> {
        let position = self.position_of(shared.source)?;
        let neighbour = &mut self.neighbours[position];
        Some(neighbour.hear(
            shared.time,
            deviation(
                &neighbour.slot.at(shared.time),
                shared.state,
                shared.adjoint,
            ),
        ))
    }

    fn handle_prediction(&mut self, prediction: &Prediction) -> Option<bool> {
        let slot = if prediction.source == self.id {
            0
        } else {
            1 + self.position_of(prediction.source)?
        };
        // Kept, a prediction from the far future would make every true one look old.
        let is_ahead = |present: &Present| {
            prediction.sampled_at.seconds_since(present.time) > self.neighbour_timeout
        };
        Some(
            !self.present.as_ref().is_some_and(is_ahead) && self.estimator.absorb(slot, prediction),
        )
    }

    fn position_of(&self, id: AgentId) -> Option<usize> {
        self.neighbours
            .binary_search_by_key(&id, |neighbour| neighbour.id)
            .ok()
    }

    /// What to tell the neighbours about the newest observation.
    #[inline]
    pub fn shared_state(&self) -> Option<PeerState> {
        let Present {
            time,
            state,
            adjoint,
            ..
        } = *self.present.as_ref()?;
        Some(PeerState {
            source: self.id,
            time,
            state,
            adjoint,
        })
    }

    /// Answers the newest observation with what has been heard so far.
    pub fn decide(&mut self) -> Option<Decision> {
        let present = self.present.as_mut()?;
        let now = present.time;
        let own = deviation(&present.waypoint, present.state, present.adjoint);
        let has_listened = now.seconds_since(present.seeded_at) > self.neighbour_timeout;
        let mut sums = Disagreement::default();
        for (neighbour, slot) in self.neighbours.iter_mut().zip(1..) {
            let heard = neighbour.at(now, self.neighbour_timeout);
            let lost = heard.is_none() && (neighbour.lost || has_listened);
            if lost != std::mem::replace(&mut neighbour.lost, lost) {
                let kind = if lost {
                    Kind::LinkLost
                } else {
                    Kind::LinkRestored
                };
                self.link_changes
                    .push_back(Mark::on_link(kind, now, self.id, neighbour.id));
            }
            match heard {
                Some(theirs) => sums.add(&own, &theirs),
                None if lost => self.estimator.forget(slot),
                None => {}
            }
        }
        present.adjoint_acceleration =
            present.waypoint.acceleration + self.law.adjoint_acceleration(&own, &sums);
        let estimate = self.estimator.estimate(&present.state);
        Some(Decision {
            tick: present.tick,
            force: self
                .law
                .force(&present.state, &own, &sums, present.adjoint_acceleration)
                - estimate.mean,
            estimate: estimate.mean,
            bound: estimate.bound,
            tracking_error: own.tracking().norm(),
        })
    }

    /// The last decision's weight on the agent's own predictions, then on each neighbour's.
    pub fn weights(&self) -> &[f64] {
        self.estimator.weights()
    }

    /// The next neighbour that has left or rejoined the control sums.
    #[inline]
    pub fn poll_link_change(&mut self) -> Option<Mark> {
        self.link_changes.pop_front()
    }
}

fn deviation(slot: &Waypoint, vessel: State, adjoint: State) -> Deviation {
    Deviation {
        vessel: vessel - slot.state,
        adjoint: adjoint - slot.state,
    }
}
