//! Ways of combining delayed predictions into one estimate of the disturbance.
//!
//! To add a method, write a file here with a `build` function, and give it a line in `methods!`.

mod experts;

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{PlantTime, Prediction, State, Vector3};

use crate::{Error, ErrorModel};

type Build = fn(&AgentSettings, ErrorModel) -> Result<Box<dyn Fusion>, Error>;

macro_rules! methods {
    ($($name:literal => $module:ident,)*) => {
        $(mod $module;)*
        const METHODS: &[(&str, Build)] = &[$(($name, $module::build)),*];
    };
}

// Reports colour the methods by this order, so a new one goes last.
methods! {
    "async" => delay_aware,
    "local" => local,
    "moe" => moe,
    "poe" => poe,
    "gpoe" => gpoe,
    "bcm" => bcm,
    "rbcm" => rbcm,
    "none" => none,
    "kriging" => kriging,
}

/// The names that `fusion.method` may take.
pub fn method_names() -> Vec<&'static str> {
    METHODS.iter().map(|&(name, _)| name).collect()
}

/// The fused disturbance (d̂), and a bound on its error if the method states one.
pub(crate) struct Estimate {
    pub(crate) mean: Vector3,
    pub(crate) bound: Option<f64>,
}

impl Estimate {
    /// The weighted sum of each source's newest mean.
    fn weighted(newest: &[Option<Prediction>], weights: &[f64], bound: Option<f64>) -> Self {
        let terms = newest
            .iter()
            .zip(weights)
            .filter_map(|(held, &weight)| Some(held.as_ref()?.mean * weight));
        Self {
            mean: terms.sum(),
            bound,
        }
    }
}

/// A fusion method. Sources have slots: 0 is the agent's own learner, and its neighbours follow.
trait Fusion: Send {
    /// Sees each prediction once, as it arrives. Only a method with a memory needs this.
    fn absorb(&mut self, _slot: usize, _prediction: &Prediction) {}

    /// Estimates the disturbance at `state`, and fills in each slot's weight; they start at 0.
    /// `newest` holds the latest prediction of each source that is heard.
    fn fuse(
        &mut self,
        state: &State,
        newest: &[Option<Prediction>],
        weights: &mut [f64],
    ) -> Estimate;
}

/// The newest prediction of each source, and the method that combines them.
pub(crate) struct Estimator {
    method: Box<dyn Fusion>,
    newest: Vec<Option<Prediction>>,
    /// Outlives a forgotten prediction, so that an old one is still known to be old.
    sampled_at: Vec<Option<PlantTime>>,
    weights: Vec<f64>,
    prior_variance: f64,
}

impl Estimator {
    pub(crate) fn new(settings: &AgentSettings, errors: ErrorModel) -> Result<Self, Error> {
        let name = &settings.fusion.method;
        let (_, build) = METHODS
            .iter()
            .find(|(known, _)| known == name)
            .ok_or_else(|| Error::UnknownMethod(name.clone()))?;
        let sources = 1 + settings.neighbours.len();
        Ok(Self {
            method: build(settings, errors)?,
            newest: vec![None; sources],
            sampled_at: vec![None; sources],
            weights: vec![0.0; sources],
            prior_variance: errors.prior_variance,
        })
    }

    /// Keeps a prediction, unless it is no newer than its source's last.
    pub(crate) fn absorb(&mut self, slot: usize, prediction: &Prediction) -> bool {
        if Some(prediction.sampled_at) <= self.sampled_at[slot] {
            return false;
        }
        // Methods divide by the variance, which round-off can bring to exactly 0.
        let variance = prediction
            .variance
            .clamp(f64::EPSILON * self.prior_variance, self.prior_variance);
        self.sampled_at[slot] = Some(prediction.sampled_at);
        self.method.absorb(
            slot,
            self.newest[slot].insert(Prediction {
                variance,
                ..*prediction
            }),
        );
        true
    }

    pub(crate) fn forget(&mut self, slot: usize) {
        self.newest[slot] = None;
    }

    pub(crate) fn estimate(&mut self, state: &State) -> Estimate {
        self.weights.fill(0.0);
        self.method.fuse(state, &self.newest, &mut self.weights)
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }
}
