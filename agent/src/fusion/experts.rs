//! What the product and committee baselines share. They ignore where a prediction was made.

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Prediction, State};

use super::{Estimate, Fusion};
use crate::ErrorModel;

/// How much each expert counts (b).
pub(super) enum Vote {
    Equal,
    /// By the entropy that its data removed from the prior (h).
    ByInformation,
}

/// What is done about the prior, which is inside every expert's precision.
pub(super) enum Prior {
    Repeated,
    CountedOnce,
}

pub(super) struct Experts {
    vote: Vote,
    prior: Prior,
    prior_variance: f64,
    votes: Vec<f64>,
}

impl Experts {
    pub(super) fn boxed(
        settings: &AgentSettings,
        errors: ErrorModel,
        vote: Vote,
        prior: Prior,
    ) -> Box<Self> {
        Box::new(Self {
            vote,
            prior,
            prior_variance: errors.prior_variance,
            votes: vec![0.0; 1 + settings.neighbours.len()],
        })
    }
}

impl Fusion for Experts {
    fn absorb(&mut self, slot: usize, prediction: &Prediction) {
        self.votes[slot] = match self.vote {
            Vote::Equal => 1.0,
            Vote::ByInformation => 0.5 * libm::log(self.prior_variance / prediction.variance),
        };
    }

    fn fuse(&mut self, _: &State, newest: &[Option<Prediction>], weights: &mut [f64]) -> Estimate {
        let (mut precision, mut votes) = (0.0, 0.0);
        for ((weight, held), vote) in weights.iter_mut().zip(newest).zip(&self.votes) {
            if let Some(prediction) = held {
                *weight = vote / prediction.variance;
                precision += *weight;
                votes += vote;
            }
        }
        if let Prior::CountedOnce = self.prior {
            precision += (1.0 - votes) / self.prior_variance;
        }
        if precision != 0.0 {
            weights.iter_mut().for_each(|weight| *weight /= precision);
        }
        Estimate::weighted(newest, weights, None)
    }
}
