//! Between the model's types and the wire's. Everything that comes off the wire is checked here.

use flotilla_model::{
    AgentId, Decision, Input, Observation, PeerState, PlantTime, Prediction, State, Vector3,
};

use crate::wire;

/// No physical value comes near this, and squares and products of it are still finite.
const LARGEST_VALUE: f64 = 1e30;

/// Why a message was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// A vector has the wrong number of entries.
    #[error("`{field}` has {found} entries instead of {expected}")]
    Size {
        /// The field's name.
        field: &'static str,
        /// How many it has.
        found: usize,
        /// How many it needs.
        expected: usize,
    },
    /// The named field is not finite, or is out of its range.
    #[error("`{0}` is not finite or is out of range")]
    Value(&'static str),
    /// The named field is absent.
    #[error("`{0}` is missing")]
    Missing(&'static str),
}

fn array<const N: usize>(field: &'static str, values: &[f64]) -> Result<[f64; N], Malformed> {
    let wrong_size = |_| Malformed::Size {
        field,
        found: values.len(),
        expected: N,
    };
    let array: [f64; N] = values.try_into().map_err(wrong_size)?;
    let in_range = array.iter().all(|value| value.abs() <= LARGEST_VALUE);
    in_range.then_some(array).ok_or(Malformed::Value(field))
}

/// The three finite numbers in the named field.
pub fn vector(field: &'static str, values: &[f64]) -> Result<Vector3, Malformed> {
    array::<3>(field, values).map(Vector3::from)
}

/// The six finite numbers in the named field.
pub fn state(field: &'static str, values: &[f64]) -> Result<State, Malformed> {
    array(field, values).map(State::from_array)
}

fn source(number: u32) -> Result<AgentId, Malformed> {
    AgentId::new(number).ok_or(Malformed::Missing("source"))
}

impl From<&Observation> for wire::Observation {
    fn from(observation: &Observation) -> Self {
        Self {
            tick: observation.tick,
            time_ns: observation.time.nanos(),
            state: observation.state.to_array().into(),
            disturbance: observation.disturbance.as_slice().into(),
        }
    }
}

impl TryFrom<&wire::Observation> for Observation {
    type Error = Malformed;

    fn try_from(message: &wire::Observation) -> Result<Self, Malformed> {
        Ok(Self {
            tick: message.tick,
            time: PlantTime::from_nanos(message.time_ns),
            state: state("state", &message.state)?,
            disturbance: vector("disturbance", &message.disturbance)?,
        })
    }
}

impl From<&PeerState> for wire::PeerState {
    fn from(shared: &PeerState) -> Self {
        Self {
            source: shared.source.number(),
            time_ns: shared.time.nanos(),
            state: shared.state.to_array().into(),
            adjoint: shared.adjoint.to_array().into(),
        }
    }
}

impl TryFrom<&wire::PeerState> for PeerState {
    type Error = Malformed;

    fn try_from(message: &wire::PeerState) -> Result<Self, Malformed> {
        Ok(Self {
            source: source(message.source)?,
            time: PlantTime::from_nanos(message.time_ns),
            state: state("state", &message.state)?,
            adjoint: state("adjoint", &message.adjoint)?,
        })
    }
}

impl From<&Prediction> for wire::Prediction {
    fn from(prediction: &Prediction) -> Self {
        Self {
            source: prediction.source.number(),
            sampled_ns: prediction.sampled_at.nanos(),
            state: prediction.state.to_array().into(),
            mean: prediction.mean.as_slice().into(),
            variance: prediction.variance,
        }
    }
}

impl TryFrom<&wire::Prediction> for Prediction {
    type Error = Malformed;

    fn try_from(message: &wire::Prediction) -> Result<Self, Malformed> {
        if !(0.0..=LARGEST_VALUE).contains(&message.variance) {
            return Err(Malformed::Value("variance"));
        }
        Ok(Self {
            source: source(message.source)?,
            sampled_at: PlantTime::from_nanos(message.sampled_ns),
            state: state("state", &message.state)?,
            mean: vector("mean", &message.mean)?,
            variance: message.variance,
        })
    }
}

impl From<&Input> for wire::Input {
    fn from(input: &Input) -> Self {
        use wire::input::Body;
        let body = match input {
            Input::Observation(observation) => Body::Observation(observation.into()),
            Input::State(shared) => Body::State(shared.into()),
            Input::Prediction(prediction) => Body::Prediction(prediction.into()),
        };
        Self { body: Some(body) }
    }
}

impl TryFrom<&wire::Input> for Input {
    type Error = Malformed;

    fn try_from(message: &wire::Input) -> Result<Self, Malformed> {
        use wire::input::Body;
        match message.body.as_ref().ok_or(Malformed::Missing("body"))? {
            Body::Observation(observation) => observation.try_into().map(Self::Observation),
            Body::State(shared) => shared.try_into().map(Self::State),
            Body::Prediction(prediction) => prediction.try_into().map(Self::Prediction),
        }
    }
}

impl TryFrom<&wire::PeerMessage> for Input {
    type Error = Malformed;

    fn try_from(message: &wire::PeerMessage) -> Result<Self, Malformed> {
        use wire::peer_message::Body;
        match message.body.as_ref().ok_or(Malformed::Missing("body"))? {
            Body::State(shared) => shared.try_into().map(Self::State),
            Body::Prediction(prediction) => prediction.try_into().map(Self::Prediction),
        }
    }
}

impl wire::Decision {
    /// A decision with the fusion weights behind it.
    pub fn new(decision: &Decision, weights: &[f64]) -> Self {
        Self {
            tick: decision.tick,
            force: decision.force.as_slice().into(),
            estimate: decision.estimate.as_slice().into(),
            bound: decision.bound,
            tracking_error: decision.tracking_error,
            weights: weights.into(),
        }
    }
}

impl TryFrom<&wire::Decision> for Decision {
    type Error = Malformed;

    fn try_from(message: &wire::Decision) -> Result<Self, Malformed> {
        Ok(Self {
            tick: message.tick,
            force: vector("force", &message.force)?,
            estimate: vector("estimate", &message.estimate)?,
            bound: message.bound,
            tracking_error: message.tracking_error,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prediction() -> wire::Prediction {
        wire::Prediction {
            source: 2,
            sampled_ns: 5,
            state: vec![0.5; 6],
            mean: vec![1.0; 3],
            variance: 0.1,
        }
    }

    #[test]
    fn a_good_message_survives_the_round_trip() {
        assert_eq!(
            wire::Prediction::from(&Prediction::try_from(&prediction()).unwrap()),
            prediction()
        );
    }

    #[test]
    fn a_bad_message_is_refused_by_field() {
        let refusal = |change: fn(&mut wire::Prediction)| {
            let mut message = prediction();
            change(&mut message);
            Prediction::try_from(&message).unwrap_err().to_string()
        };
        assert_eq!(
            refusal(|message| message.state.push(0.0)),
            "`state` has 7 entries instead of 6"
        );
        assert!(refusal(|message| message.mean[1] = f64::NAN).starts_with("`mean` is not finite"));
        assert!(refusal(|message| message.mean[1] = 1e300).starts_with("`mean` is not finite"));
        assert!(refusal(|message| message.variance = -1.0).starts_with("`variance`"));
        assert_eq!(refusal(|message| message.source = 0), "`source` is missing");
    }
}
