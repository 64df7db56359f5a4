//! The log marginal likelihood and its gradient.
//!
//! With K̄ = σ_f² C, the best σ_f for a given C has a closed form. That leaves the length scales
//! and the noise ratio to be searched.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DMatrixView};

use crate::kernel::{KernelFamily, squared_gap};

/// Samples to explain.
pub(crate) struct Likelihood<'a> {
    family: KernelFamily,
    inputs: Vec<&'a [f64]>,
    /// Y, with a row for each sample.
    outputs: DMatrix<f64>,
}

/// The likelihood at one choice of length scales and noise ratio.
#[derive(Clone)]
pub(crate) struct Evaluation {
    /// The σ_f that maximises it.
    pub(crate) signal_std: f64,
    pub(crate) log_likelihood: f64,
    /// With respect to the logarithm of each length scale, and then of the noise ratio.
    pub(crate) gradient: Vec<f64>,
}

impl<'a> Likelihood<'a> {
    pub(crate) fn new(family: KernelFamily, samples: &[(&'a [f64], &[f64])]) -> Self {
        Self {
            family,
            inputs: samples.iter().map(|(input, _)| *input).collect(),
            outputs: DMatrix::from_fn(samples.len(), samples[0].1.len(), |i, j| samples[i].1[j]),
        }
    }

    /// How many output values there are in all.
    pub(crate) fn count(&self) -> f64 {
        self.outputs.len() as f64
    }

    /// `None` where C is singular to working precision.
    pub(crate) fn evaluate(&self, length_scales: &[f64], noise_ratio: f64) -> Option<Evaluation> {
        let (samples, outputs) = self.outputs.shape();
        let inverse_scales: Vec<f64> = length_scales.iter().map(|scale| scale.recip()).collect();
        let gaps = |i: usize, j: usize| {
            let pairs = self.inputs[i]
                .iter()
                .zip(self.inputs[j])
                .zip(&inverse_scales);
            pairs.map(|((&a, &b), &inverse)| squared_gap(a, b, inverse))
        };
        let below_diagonal = || (0..samples).flat_map(|j| (j + 1..samples).map(move |i| (i, j)));

        let noise = noise_ratio * noise_ratio;
        let mut correlations = DMatrix::from_diagonal_element(samples, samples, 1.0 + noise);
        for (i, j) in below_diagonal() {
            correlations[(i, j)] = self.family.correlation(gaps(i, j).sum());
        }
        let cholesky = correlations.cholesky()?;
        let log_determinant = cholesky.ln_determinant();
        let weights = cholesky.solve(&self.outputs);
        let variance = weights.dot(&self.outputs) / self.count();
        let log_likelihood = -0.5
            * (self.count() * (1.0 + (TAU * variance).ln()) + outputs as f64 * log_determinant);

        // The likelihood changes by half the sum of `sensitivity` times the change in C.
        let inverse_factor = invert_lower(cholesky.unpack().as_view());
        let mut sensitivity = &weights * weights.transpose() / variance;
        sensitivity.gemm(
            -(outputs as f64),
            &inverse_factor.transpose(),
            &inverse_factor,
            1.0,
        );

        let mut gradient = vec![0.0; length_scales.len()];
        for (i, j) in below_diagonal() {
            let weight = sensitivity[(i, j)] * self.family.slope(gaps(i, j).sum());
            for (entry, gap) in gradient.iter_mut().zip(gaps(i, j)) {
                *entry += weight * gap;
            }
        }
        gradient.push(noise * sensitivity.trace());
        log_likelihood.is_finite().then(|| Evaluation {
            signal_std: variance.sqrt(),
            log_likelihood,
            gradient,
        })
    }
}

/// Inverts a lower-triangular matrix by halves, so that the work is in fast matrix products.
fn invert_lower(lower: DMatrixView<f64>) -> DMatrix<f64> {
    let size = lower.nrows();
    let mut inverse = DMatrix::identity(size, size);
    if size <= 32 {
        lower.solve_lower_triangular_unchecked_mut(&mut inverse);
        return inverse;
    }
    let half = size / 2;
    let top = invert_lower(lower.view_range(..half, ..half));
    let bottom = invert_lower(lower.view_range(half.., half..));
    let corner = -(&bottom * (lower.view_range(half.., ..half) * &top));
    inverse.view_range_mut(..half, ..half).copy_from(&top);
    inverse.view_range_mut(half.., ..half).copy_from(&corner);
    inverse.view_range_mut(half.., half..).copy_from(&bottom);
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::KernelFamily::{Matern32, Matern52, SquaredExponential};

    #[test]
    fn the_gradient_matches_finite_differences() {
        // The last ten inputs repeat the first ten, where the Matérn distance has a kink.
        let row = |i: u32| {
            let t = f64::from(i % 60);
            [
                t.sin(),
                (1.7 * t).cos(),
                (0.3 * t).sin(),
                f64::from(i).cos(),
            ]
        };
        let rows: Vec<_> = (0..70).map(row).collect();
        let samples: Vec<_> = rows.iter().map(|row| row.split_at(2)).collect();
        for family in [SquaredExponential, Matern32, Matern52] {
            let likelihood = Likelihood::new(family, &samples);
            let nudged = |index: usize, by: f64| {
                let mut point = [0.6, 1.4, 0.2];
                point[index] *= by.exp();
                likelihood.evaluate(&point[..2], point[2]).unwrap()
            };
            for (index, slope) in nudged(0, 0.0).gradient.into_iter().enumerate() {
                let rise = nudged(index, 1e-5).log_likelihood - nudged(index, -1e-5).log_likelihood;
                assert!(
                    (rise / 2e-5 - slope).abs() < 1e-6,
                    "{family:?} {index}: {slope}"
                );
            }
        }
    }
}
