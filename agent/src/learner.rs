//! An agent's Gaussian process, in the model's terms.

use flotilla_gp::{Kernel, KernelFamily, SlidingGp};
use flotilla_model::scenario::{self, AgentSettings, KernelName};
use flotilla_model::{AgentId, Observation, Prediction};

use crate::Error;

const INPUTS: usize = 6;
/// The number of outputs (n).
pub(crate) const OUTPUTS: usize = 3;

/// The family of kernels that a scenario's name stands for.
pub fn kernel_family(name: KernelName) -> KernelFamily {
    match name {
        KernelName::SquaredExponential => KernelFamily::SquaredExponential,
        KernelName::Matern32 => KernelFamily::Matern32,
        KernelName::Matern52 => KernelFamily::Matern52,
    }
}

pub(crate) fn kernel(settings: &scenario::Learner) -> Result<Kernel, Error> {
    Ok(Kernel::new(
        kernel_family(settings.kernel),
        settings.signal_std,
        &settings.length_scale.each(),
    )?)
}

/// Turns samples into predictions. How long that takes is its driver's business.
#[derive(Debug)]
pub struct Learner {
    id: AgentId,
    gp: SlidingGp,
    refit: bool,
}

impl Learner {
    /// A learner that has already taken the samples in `window`, laid out as [`Self::window`] gives them.
    pub fn new(settings: &AgentSettings, window: &[f64]) -> Result<Self, Error> {
        let learner = &settings.learner;
        let mut gp = SlidingGp::new(
            kernel(learner)?,
            learner.noise_bound,
            learner.window,
            OUTPUTS,
        )?;
        for sample in window.chunks(INPUTS + OUTPUTS) {
            let (input, output) = sample.split_at(INPUTS.min(sample.len()));
            gp.step(input, output, &mut [0.0; OUTPUTS])?;
        }
        Ok(Self {
            id: settings.id,
            gp,
            refit: learner.refit,
        })
    }

    /// Takes a sample, and predicts at that same state.
    pub fn learn(&mut self, sample: &Observation) -> Result<Prediction, Error> {
        self.learn_with(sample, &mut || {})
    }

    /// Does the same, and calls `meanwhile` many times in the course of a refit.
    pub(crate) fn learn_with(
        &mut self,
        sample: &Observation,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Prediction, Error> {
        let (input, output) = (sample.state.to_array(), sample.disturbance.as_slice());
        let mut mean = [0.0; OUTPUTS];
        let step = if self.refit {
            self.gp
                .step_from_scratch(&input, output, &mut mean, meanwhile)?
        } else {
            self.gp.step(&input, output, &mut mean)?
        };
        if step.refitted {
            tracing::warn!(
                agent = self.id.number(),
                tick = sample.tick,
                "a pivot failed, so the window was refitted"
            );
        }
        Ok(Prediction {
            source: self.id,
            sampled_at: sample.time,
            state: sample.state,
            mean: mean.into(),
            variance: step.variance,
        })
    }

    /// How many samples it holds.
    pub fn samples(&self) -> usize {
        self.gp.len()
    }

    /// Its samples, oldest first, each as its state and then its disturbance.
    pub fn window(&self) -> Vec<f64> {
        self.gp
            .samples()
            .flat_map(|(input, output)| input.iter().chain(output))
            .copied()
            .collect()
    }
}
