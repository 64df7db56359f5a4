//! `local`: the agent's own newest prediction, with no cooperation.

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Prediction, State};

use super::{Estimate, Fusion};
use crate::{Error, ErrorModel};

pub(super) fn build(_: &AgentSettings, _: ErrorModel) -> Result<Box<dyn Fusion>, Error> {
    Ok(Box::new(Local))
}

struct Local;

impl Fusion for Local {
    fn fuse(&mut self, _: &State, newest: &[Option<Prediction>], weights: &mut [f64]) -> Estimate {
        weights[0] = f64::from(newest[0].is_some());
        Estimate::weighted(newest, weights, None)
    }
}
