//! Keeps an agent's accepted inputs in order, so that a run can be replayed.

use std::time::Duration;

use flotilla_model::{Decision, Input};
use flotilla_proto::wire;
use flotilla_proto::wire::record::Body;

/// The inputs since the last recorded step.
#[derive(Debug, Default)]
pub struct Journal(Vec<wire::Input>);

impl Journal {
    /// Neighbours keep talking while an agent gets no observations.
    const MOST_INPUTS: usize = 1024;

    /// Notes an accepted input. If too many have piled up, it returns them as a record.
    pub fn note(&mut self, input: &Input) -> Option<Body> {
        self.0.push(input.into());
        (self.0.len() >= Self::MOST_INPUTS).then(|| self.take(None, Duration::ZERO))
    }

    /// The record of a decision, with the inputs that led to it.
    pub fn close(&mut self, decision: &Decision, weights: &[f64], busy: Duration) -> Body {
        self.take(Some(wire::Decision::new(decision, weights)), busy)
    }

    fn take(&mut self, decision: Option<wire::Decision>, busy: Duration) -> Body {
        Body::Step(wire::Step {
            inputs: std::mem::take(&mut self.0),
            decision,
            busy_ns: busy.as_nanos() as u64,
        })
    }
}
