//! The search for the hyperparameters that explain a set of samples best.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use crate::error::{Error, check_values};
use crate::kernel::{Kernel, KernelFamily};
use crate::likelihood::{Evaluation, Likelihood};

/// Where the searches start: the length scales, relative to the samples' extent, and the noise
/// ratio. The likelihood often has one peak that calls the detail signal and one that calls it noise.
const STARTS: [(f64, f64); 3] = [(0.5, 0.1), (0.07, 0.05), (2.0, 0.01)];

/// A length scale stays within this factor of its input's standard deviation.
const LENGTH_REACH: f64 = 1e4;

/// The limits of noise std over signal std. The lower keeps the matrix well conditioned.
const NOISE_RATIOS: (f64, f64) = (1e-5, 1e2);

/// The most likelihoods that one search may compute.
const EVALUATIONS: usize = 150;

/// The hyperparameters that [`fit`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The signal std and a length scale for each input.
    pub kernel: Kernel,
    /// The standard deviation of the noise.
    pub noise_std: f64,
    /// The log marginal likelihood of the samples, summed over the outputs.
    pub log_likelihood: f64,
}

/// Fits one kernel and one noise level to all outputs of `samples`, which are (input, output)
/// pairs, by maximising the marginal likelihood with L-BFGS from several starts.
///
/// The prior mean is zero, as in [`SlidingGp`](crate::SlidingGp). The time grows with the cube of
/// the number of samples, and is some seconds for 500.
pub fn fit<'a>(
    family: KernelFamily,
    samples: impl IntoIterator<Item = (&'a [f64], &'a [f64])>,
) -> Result<Fit, Error> {
    let samples: Vec<_> = samples.into_iter().collect();
    let inputs = check(&samples)?;
    let spreads = (0..inputs).map(|index| spread(samples.iter().map(|(input, _)| input[index])));
    let lengths = spreads.map(|spread| Limits::new(spread / LENGTH_REACH, spread * LENGTH_REACH));
    let search = Search {
        likelihood: Likelihood::new(family, &samples),
        limits: lengths
            .chain([Limits::new(NOISE_RATIOS.0, NOISE_RATIOS.1)])
            .collect(),
        visited: RefCell::default(),
    };

    let peaks = STARTS.into_iter().filter_map(|(length, noise_ratio)| {
        // Samples lie about √inputs standard deviations apart.
        let lengths = search.limits[..inputs]
            .iter()
            .map(|limits| limits.middle.exp() * length * (inputs as f64).sqrt());
        search.climb(lengths.chain([noise_ratio]))
    });
    let (point, peak) = highest(peaks).ok_or(Error::NothingToFit("the outputs are all zero"))?;
    let values = search.values(&point);
    Ok(Fit {
        kernel: Kernel::new(family, peak.signal_std, &values[..inputs])?,
        noise_std: peak.signal_std * values[inputs],
        log_likelihood: peak.log_likelihood,
    })
}

/// Returns the number of inputs.
fn check(samples: &[(&[f64], &[f64])]) -> Result<usize, Error> {
    let [(first_input, first_output), _, ..] = samples else {
        return Err(Error::NothingToFit("there are fewer than two samples"));
    };
    if first_input.is_empty() {
        return Err(Error::Empty("input"));
    }
    if first_output.is_empty() {
        return Err(Error::Empty("output"));
    }
    for (input, output) in samples {
        check_values("input", input, first_input.len())?;
        check_values("output", output, first_output.len())?;
    }
    Ok(first_input.len())
}

/// The standard deviation, or 1 for a constant, whose length scale has no effect.
fn spread(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    // Measured from one of the values, so that a constant gives exactly zero.
    let origin = values.clone().next().unwrap_or_default();
    let count = values.len() as f64;
    let mean = values.clone().map(|value| value - origin).sum::<f64>() / count;
    let variance = values
        .map(|value| (value - origin - mean).powi(2))
        .sum::<f64>()
        / count;
    if variance > 0.0 { variance.sqrt() } else { 1.0 }
}

/// Maps the optimiser's unbounded coordinate smoothly into a range of logarithms.
struct Limits {
    middle: f64,
    reach: f64,
}

impl Limits {
    fn new(low: f64, high: f64) -> Self {
        Self {
            middle: (low.ln() + high.ln()) / 2.0,
            reach: (high / low).ln() / 2.0,
        }
    }

    fn value(&self, coordinate: f64) -> f64 {
        (self.middle + self.reach * (coordinate / self.reach).tanh()).exp()
    }

    fn coordinate(&self, value: f64) -> f64 {
        self.reach
            * ((value.ln() - self.middle) / self.reach)
                .clamp(-0.99, 0.99)
                .atanh()
    }

    /// d ln(value) / d coordinate.
    fn slope(&self, coordinate: f64) -> f64 {
        1.0 - (coordinate / self.reach).tanh().powi(2)
    }
}

/// The optimiser's coordinates, and what was found there.
type Visit = (Vec<f64>, Evaluation);

fn highest(visits: impl Iterator<Item = Visit>) -> Option<Visit> {
    visits.max_by(|(_, a), (_, b)| a.log_likelihood.total_cmp(&b.log_likelihood))
}

/// The likelihood as the optimiser sees it: negated, and for each output value, so that its
/// first step and its tolerances suit any number of samples.
struct Search<'a> {
    likelihood: Likelihood<'a>,
    /// For each length scale, and then for the noise ratio.
    limits: Vec<Limits>,
    /// The optimiser asks for a point's cost and gradient apart, but they are computed together.
    visited: RefCell<Vec<Visit>>,
}

impl Search<'_> {
    /// The best point on the way up from `start`.
    fn climb(&self, start: impl Iterator<Item = f64>) -> Option<Visit> {
        let start: Vec<f64> = self
            .limits
            .iter()
            .zip(start)
            .map(|(limits, value)| limits.coordinate(value))
            .collect();
        // However the optimiser ends, even in a failed line search, the best point so far stands.
        let _ = LBFGS::new(MoreThuenteLineSearch::new(), 20)
            .with_tolerance_cost(1e-8)
            .and_then(|solver| {
                Executor::new(self, solver)
                    .configure(|state| state.param(start).max_iters(EVALUATIONS as u64))
                    .run()
            });
        highest(self.visited.take().into_iter())
    }

    fn values(&self, point: &[f64]) -> Vec<f64> {
        self.limits
            .iter()
            .zip(point)
            .map(|(limits, &at)| limits.value(at))
            .collect()
    }

    fn evaluate(&self, point: &[f64]) -> Result<Evaluation, argmin::core::Error> {
        let mut visited = self.visited.borrow_mut();
        if let Some((_, known)) = visited.last().filter(|(last, _)| last == point) {
            return Ok(known.clone());
        }
        if visited.len() == EVALUATIONS {
            return Err(argmin::core::Error::msg("out of evaluations"));
        }
        let values = self.values(point);
        let inputs = values.len() - 1;
        let found = self.likelihood.evaluate(&values[..inputs], values[inputs]);
        let found = found.ok_or_else(|| argmin::core::Error::msg("no finite likelihood"))?;
        visited.push((point.to_vec(), found.clone()));
        Ok(found)
    }
}

impl CostFunction for &Search<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(-self.evaluate(point)?.log_likelihood / self.likelihood.count())
    }
}

impl Gradient for &Search<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let mut gradient = self.evaluate(point)?.gradient;
        for ((entry, limits), &at) in gradient.iter_mut().zip(&self.limits).zip(point) {
            *entry *= -limits.slope(at) / self.likelihood.count();
        }
        Ok(gradient)
    }
}
