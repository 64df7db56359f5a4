//! Stationary covariance functions.

use std::f64::consts::E;

use crate::error::{Error, check_scale};

/// The shape of a kernel, as a function of the distance r measured in length scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelFamily {
    /// exp(−r²/2), for very smooth functions.
    SquaredExponential,
    /// (1 + s) exp(−s) with s = √3 r, for functions with one derivative.
    Matern32,
    /// (1 + s + s²/3) exp(−s) with s = √5 r, for functions with two.
    Matern52,
}

/// A covariance function κ with one length scale for each input.
#[derive(Clone, Debug)]
pub struct Kernel {
    family: KernelFamily,
    variance: f64,
    length_scales: Vec<f64>,
}

impl Kernel {
    /// A kernel with prior standard deviation `signal_std` (σ_f) over `length_scales.len()` inputs.
    pub fn new(
        family: KernelFamily,
        signal_std: f64,
        length_scales: &[f64],
    ) -> Result<Self, Error> {
        check_scale("signal std", signal_std)?;
        if length_scales.is_empty() {
            return Err(Error::Empty("length scale"));
        }
        for &scale in length_scales {
            check_scale("length scale", scale)?;
        }
        Ok(Self {
            family,
            variance: signal_std * signal_std,
            length_scales: length_scales.to_vec(),
        })
    }

    /// κ(a, b).
    pub fn covariance(&self, a: &[f64], b: &[f64]) -> f64 {
        let squared: f64 = a
            .iter()
            .zip(b)
            .zip(&self.length_scales)
            .map(|((a, b), scale)| ((a - b) / scale).powi(2))
            .sum();
        self.variance
            * match self.family {
                KernelFamily::SquaredExponential => libm::exp(-0.5 * squared),
                KernelFamily::Matern32 => {
                    let s = (3.0 * squared).sqrt();
                    (1.0 + s) * libm::exp(-s)
                }
                KernelFamily::Matern52 => {
                    let s = (5.0 * squared).sqrt();
                    (1.0 + s + s * s / 3.0) * libm::exp(-s)
                }
            }
    }

    /// The prior variance, σ_f².
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// L_κ, the least constant with |κ(a, c) − κ(b, c)| ≤ L_κ |a − b|.
    pub fn lipschitz(&self) -> f64 {
        let steepest = match self.family {
            KernelFamily::SquaredExponential => 1.0 / E.sqrt(),
            KernelFamily::Matern32 => 3f64.sqrt() / E,
            KernelFamily::Matern52 => {
                // The slope s (1 + s) exp(−s) / 3 peaks at the golden ratio.
                let s = (1.0 + 5f64.sqrt()) / 2.0;
                5f64.sqrt() * s * (1.0 + s) / 3.0 * libm::exp(-s)
            }
        };
        let shortest = self
            .length_scales
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        self.variance * steepest / shortest
    }

    /// The kernel's shape.
    pub fn family(&self) -> KernelFamily {
        self.family
    }

    /// ℓ, one for each input.
    pub fn length_scales(&self) -> &[f64] {
        &self.length_scales
    }
}
