use std::f64::consts::TAU;

use flotilla_gp::{Error, Fit, Kernel, KernelFamily};
use nalgebra::DVector;
use rand::Rng;

use crate::dense::{Sample, covariances};
use crate::{FAMILIES, assert_close, cases, uniform};

fn fit(family: KernelFamily, samples: &[Sample]) -> Result<Fit, Error> {
    flotilla_gp::fit(family, samples.iter().map(|(x, y)| (&x[..], &y[..])))
}

fn log_likelihood(kernel: &Kernel, noise_std: f64, samples: &[Sample]) -> f64 {
    let cholesky = covariances(kernel, noise_std, samples).cholesky().unwrap();
    let constant = cholesky.ln_determinant() + samples.len() as f64 * TAU.ln();
    let one_output = |output: usize| {
        let values = DVector::from_fn(samples.len(), |i, _| samples[i].1[output]);
        -0.5 * (values.dot(&cholesky.solve(&values)) + constant)
    };
    (0..samples[0].1.len()).map(one_output).sum()
}

/// Three outputs drawn from the prior, at 120 inputs within ±`extents`.
fn draw(rng: &mut impl Rng, kernel: &Kernel, noise_std: f64, extents: &[f64]) -> Vec<Sample> {
    let mut input = || {
        extents
            .iter()
            .map(|&extent| rng.random_range(-extent..extent))
            .collect()
    };
    let mut samples: Vec<Sample> = (0..120).map(|_| (input(), Vec::new())).collect();
    let factor = covariances(kernel, noise_std, &samples)
        .cholesky()
        .unwrap()
        .unpack();
    for _ in 0..3 {
        let normal = DVector::from_fn(120, |_, _| uniform(rng, 12, -0.5..0.5).iter().sum());
        for ((_, output), &value) in samples.iter_mut().zip(&(&factor * normal)) {
            output.push(value);
        }
    }
    samples
}

#[test]
fn the_kernel_that_made_the_samples_is_found_whatever_the_units() {
    cases(2, |family, rng| {
        let truth = Kernel::new(family, 300.0, &[0.002, 5000.0]).unwrap();
        let samples = draw(rng, &truth, 60.0, &[0.005, 5000.0]);
        let found = fit(family, &samples).unwrap();

        assert_close(
            found.log_likelihood,
            log_likelihood(&found.kernel, found.noise_std, &samples),
            1e-6,
        );
        assert!(found.log_likelihood > log_likelihood(&truth, 60.0, &samples));
        assert_close(found.noise_std / 60.0, 1.0, 0.3);
        assert_close(found.kernel.variance().sqrt() / 300.0, 1.0, 0.4);
        for (found, truth) in found
            .kernel
            .length_scales()
            .iter()
            .zip(truth.length_scales())
        {
            assert_close(found / truth, 1.0, 0.4);
        }
    });
}

#[test]
fn idle_inputs_and_noiseless_duplicates_are_handled() {
    cases(1, |family, rng| {
        let sample = |x: Vec<f64>| (vec![x[0], x[1], 0.1], vec![(3.0 * x[0]).sin()]);
        let mut samples: Vec<Sample> = (0..40)
            .map(|_| sample(uniform(rng, 2, -1.0..1.0)))
            .collect();
        samples.extend_from_within(..10);
        let found = fit(family, &samples).unwrap();
        let scales = found.kernel.length_scales();
        assert!(
            scales[1] > 30.0 * scales[0] && found.noise_std < 1e-3,
            "{found:?}"
        );
    });
}

#[test]
fn useless_samples_are_refused() {
    let refusal =
        |rows: &[(&[f64], &[f64])]| flotilla_gp::fit(FAMILIES[0], rows.to_vec()).unwrap_err();
    let good: (&[f64], &[f64]) = (&[0.0], &[0.0]);
    assert!(matches!(refusal(&[good]), Error::NothingToFit(_)));
    assert!(matches!(
        refusal(&[good, (&[1.0], &[0.0])]),
        Error::NothingToFit(_)
    ));
    assert!(matches!(
        refusal(&[good, (&[1.0], &[f64::NAN])]),
        Error::NotFinite { .. }
    ));
    assert!(matches!(
        refusal(&[good, (&[1.0, 2.0], &[1.0])]),
        Error::Length { .. }
    ));
    assert!(matches!(
        refusal(&[(&[], &[1.0]), (&[], &[1.0])]),
        Error::Empty(_)
    ));
}
