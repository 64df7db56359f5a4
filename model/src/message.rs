//! What goes into and comes out of an agent.

use crate::{AgentId, PlantTime, State, Vector3};

/// What a vessel's sensors read at one tick. It is also the learner's sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    /// The tick's number.
    pub tick: u64,
    /// When it was read.
    pub time: PlantTime,
    /// The vessel's state (x).
    pub state: State,
    /// The disturbance with the sensor's noise (y).
    pub disturbance: Vector3,
}

/// The result of one learning step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    /// The agent whose learner made it.
    pub source: AgentId,
    /// When its sample was taken.
    pub sampled_at: PlantTime,
    /// The state at which it was made.
    pub state: State,
    /// The posterior mean of the disturbance there (μ).
    pub mean: Vector3,
    /// The latent variance of each output there (σ_p²).
    pub variance: f64,
}

/// What an agent tells its neighbours at every tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PeerState {
    /// The agent that it describes.
    pub source: AgentId,
    /// The instant that it describes.
    pub time: PlantTime,
    /// The vessel's state (x).
    pub state: State,
    /// The agent's adjoint state (x̄).
    pub adjoint: State,
}

/// Anything that an agent is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// From its own sensors.
    Observation(Observation),
    /// From a neighbour.
    State(PeerState),
    /// From its own learner or a neighbour's.
    Prediction(Prediction),
}

impl Input {
    /// The agent that sent it; an observation has none.
    pub fn source(&self) -> Option<AgentId> {
        match self {
            Self::Observation(_) => None,
            Self::State(PeerState { source, .. }) | Self::Prediction(Prediction { source, .. }) => {
                Some(*source)
            }
        }
    }
}

/// An agent's answer to one observation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decision {
    /// The tick that it answers.
    pub tick: u64,
    /// The Earth-fixed command (τ).
    pub force: Vector3,
    /// The fused estimate of the disturbance (d̂).
    pub estimate: Vector3,
    /// The bound on that estimate's error, where the method states one.
    pub bound: Option<f64>,
    /// How far the vessel's state is from its adjoint state (|ε|).
    pub tracking_error: f64,
}
