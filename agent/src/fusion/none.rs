//! `none`: no compensation at all.

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Prediction, State};

use super::{Estimate, Fusion};
use crate::{Error, ErrorModel};

pub(super) fn build(_: &AgentSettings, _: ErrorModel) -> Result<Box<dyn Fusion>, Error> {
    Ok(Box::new(Uncompensated))
}

struct Uncompensated;

impl Fusion for Uncompensated {
    fn fuse(&mut self, _: &State, newest: &[Option<Prediction>], weights: &mut [f64]) -> Estimate {
        Estimate::weighted(newest, weights, None)
    }
}
