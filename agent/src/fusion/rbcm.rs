//! `rbcm`, a robust Bayesian committee machine.

use flotilla_model::scenario::AgentSettings;

use super::Fusion;
use super::experts::{Experts, Prior, Vote};
use crate::{Error, ErrorModel};

pub(super) fn build(
    settings: &AgentSettings,
    errors: ErrorModel,
) -> Result<Box<dyn Fusion>, Error> {
    Ok(Experts::boxed(
        settings,
        errors,
        Vote::ByInformation,
        Prior::CountedOnce,
    ))
}
