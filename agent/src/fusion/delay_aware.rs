//! `async`, the paper's method: trust each prediction by how certain it is and how near it was made.

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Prediction, State};

use super::{Estimate, Fusion};
use crate::{Error, ErrorModel};

pub(super) fn build(_: &AgentSettings, errors: ErrorModel) -> Result<Box<dyn Fusion>, Error> {
    Ok(Box::new(DelayAware {
        errors,
        prior_bound: errors.prior_bound(),
    }))
}

struct DelayAware {
    errors: ErrorModel,
    prior_bound: f64,
}

impl Fusion for DelayAware {
    fn fuse(
        &mut self,
        state: &State,
        newest: &[Option<Prediction>],
        weights: &mut [f64],
    ) -> Estimate {
        for (weight, held) in weights.iter_mut().zip(newest) {
            let bound = held
                .as_ref()
                .map(|prediction| self.errors.bound_at(state, prediction));
            if let Some(bound) = bound.filter(|&bound| bound < self.prior_bound) {
                *weight = 1.0 / (bound * bound);
            }
        }
        let total: f64 = weights.iter().sum();
        if total == 0.0 {
            return Estimate::weighted(newest, weights, Some(self.prior_bound));
        }
        weights.iter_mut().for_each(|weight| *weight /= total);
        // Theorem 1. The prior weights (ω*) are all 1 / sources, so they cancel from the mean.
        Estimate::weighted(newest, weights, Some((newest.len() as f64 / total).sqrt()))
    }
}
