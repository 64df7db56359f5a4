//! The posterior by a dense Cholesky solve.

use flotilla_gp::Kernel;
use nalgebra::{DMatrix, DVector};

pub(crate) type Sample = (Vec<f64>, Vec<f64>);

/// K + `noise_std`² I.
pub(crate) fn covariances(kernel: &Kernel, noise_std: f64, samples: &[Sample]) -> DMatrix<f64> {
    let n = samples.len();
    DMatrix::from_fn(n, n, |i, j| kernel.covariance(&samples[i].0, &samples[j].0))
        + DMatrix::identity(n, n) * noise_std.powi(2)
}

/// K̄⁻¹k, and the latent variance.
pub(crate) fn weights(
    kernel: &Kernel,
    noise_std: f64,
    samples: &[Sample],
    query: &[f64],
) -> (DVector<f64>, f64) {
    let column = DVector::from_fn(samples.len(), |i, _| {
        kernel.covariance(&samples[i].0, query)
    });
    let weights = covariances(kernel, noise_std, samples)
        .cholesky()
        .unwrap()
        .solve(&column);
    let variance = kernel.variance() - weights.dot(&column);
    (weights, variance)
}

/// The means and then the latent variance.
pub(crate) fn posterior(
    kernel: &Kernel,
    noise_std: f64,
    samples: &[Sample],
    query: &[f64],
) -> Vec<f64> {
    let (weights, variance) = weights(kernel, noise_std, samples, query);
    let mean = |output: usize| {
        weights
            .iter()
            .zip(samples)
            .map(|(w, (_, y))| w * y[output])
            .sum()
    };
    (0..samples[0].1.len())
        .map(mean)
        .chain([variance])
        .collect()
}
