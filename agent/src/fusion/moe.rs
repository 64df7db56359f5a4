//! `moe`, a mixture of experts: the plain mean of the newest predictions.

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Prediction, State};

use super::{Estimate, Fusion};
use crate::{Error, ErrorModel};

pub(super) fn build(_: &AgentSettings, _: ErrorModel) -> Result<Box<dyn Fusion>, Error> {
    Ok(Box::new(Mixture))
}

struct Mixture;

impl Fusion for Mixture {
    fn fuse(&mut self, _: &State, newest: &[Option<Prediction>], weights: &mut [f64]) -> Estimate {
        let heard = newest.iter().flatten().count() as f64;
        for (weight, _) in weights
            .iter_mut()
            .zip(newest)
            .filter(|(_, held)| held.is_some())
        {
            *weight = 1.0 / heard;
        }
        Estimate::weighted(newest, weights, None)
    }
}
