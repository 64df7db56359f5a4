use flotilla_gp::{Error, Kernel, KernelFamily, SlidingGp};
use rand::Rng;

use crate::dense::{self, Sample};
use crate::{assert_close, cases, uniform};

fn step_from_scratch(
    gp: &mut SlidingGp,
    input: &[f64],
    output: &[f64],
    mean: &mut [f64],
) -> Result<flotilla_gp::Step, flotilla_gp::Error> {
    gp.step_from_scratch(input, output, mean, || {})
}

/// A process, with the plain list of samples that it should be equal to.
struct Checked {
    gp: SlidingGp,
    kernel: Kernel,
    noise_std: f64,
    window: usize,
    samples: Vec<Sample>,
}

impl Checked {
    fn new(kernel: &Kernel, noise_std: f64, window: usize, outputs: usize) -> Self {
        let gp = SlidingGp::new(kernel.clone(), noise_std, window, outputs).unwrap();
        Self {
            gp,
            kernel: kernel.clone(),
            noise_std,
            window,
            samples: Vec::new(),
        }
    }

    /// Returns the means and then the variance.
    fn step(&mut self, (input, output): Sample, from_scratch: bool) -> Vec<f64> {
        let mut found = output.clone();
        let learn = if from_scratch {
            step_from_scratch
        } else {
            SlidingGp::step
        };
        let step = learn(&mut self.gp, &input, &output, &mut found).unwrap();
        assert!(!step.refitted);
        if self.samples.len() == self.window {
            self.samples.remove(0);
        }
        self.samples.push((input, output));
        found.push(step.variance);
        found
    }

    fn predict(&mut self, query: &[f64]) -> Vec<f64> {
        let mut found = self.samples[0].1.clone();
        let variance = self.gp.predict(query, &mut found).unwrap();
        found.push(variance);
        found
    }

    #[track_caller]
    fn assert_exact(&self, query: &[f64], found: &[f64], tolerance: f64) {
        let expected = dense::posterior(&self.kernel, self.noise_std, &self.samples, query);
        for (&found, expected) in found.iter().zip(expected) {
            assert_close(found, expected, tolerance);
        }
    }
}

fn squared_exponential(length_scales: &[f64]) -> Kernel {
    Kernel::new(KernelFamily::SquaredExponential, 1.0, length_scales).unwrap()
}

#[test]
fn every_window_and_output_count_equals_a_dense_solve_with_duplicates_too() {
    let mut windows = (1..=22).flat_map(|window| [window; 3]);
    cases(22, |family, rng| {
        let window = windows.next().unwrap();
        let (inputs, outputs) = (rng.random_range(1..=7), rng.random_range(1..=9));
        let scales = uniform(rng, inputs, 0.1..3.0);
        let kernel = Kernel::new(family, rng.random_range(0.5..2.0), &scales).unwrap();
        let mut checked = Checked::new(&kernel, rng.random_range(0.01..0.3), window, outputs);
        for _ in 0..3 * window + 12 {
            let mut input = uniform(rng, inputs, -1.0..1.0);
            if !checked.gp.is_empty() && rng.random_bool(0.3) {
                input.clone_from(&checked.samples[rng.random_range(0..checked.gp.len())].0);
            }
            let sample = (input.clone(), uniform(rng, outputs, -1.0..1.0));
            let found = checked.step(sample, rng.random_bool(0.03));
            checked.assert_exact(&input, &found, 1e-9);

            let query = uniform(rng, inputs, -1.0..1.0);
            let found = checked.predict(&query);
            checked.assert_exact(&query, &found, 1e-9);
            let expected = checked.samples.iter().map(|(x, y)| (&x[..], &y[..]));
            assert!(checked.gp.samples().eq(expected));
        }
    });
}

/// A vessel that circles, slows, and then lies exactly still, over and over.
fn stop_and_go(tick: u32) -> Sample {
    let phase = 8.0 * (1.0 - (-f64::from((tick % 2500).min(2000)) / 200.0).exp());
    let (x, y) = phase.sin_cos();
    let noise = 0.01 * f64::from(tick).sin();
    (vec![x, y, 0.1 * phase], vec![x * y + noise, x - noise, 1.0])
}

#[test]
fn nothing_drifts_over_200_000_steps() {
    let mut checked = Checked::new(&squared_exponential(&[0.5; 3]), 0.01, 100, 3);
    for tick in 0..200_000 {
        let found = checked.step(stop_and_go(tick), false);
        if tick % 1999 == 0 {
            checked.assert_exact(&stop_and_go(tick).0, &found, 1e-10);
        }
    }
}

#[test]
fn a_window_of_one_repeated_input_gives_the_average_even_with_little_noise() {
    let mut checked = Checked::new(&squared_exponential(&[0.5; 3]), 1e-5, 50, 3);
    for tick in 0..2500 {
        let found = checked.step(stop_and_go(tick), false);
        if tick >= 2100 {
            let average = checked.samples.iter().map(|(_, y)| y[1]).sum::<f64>() / 50.0;
            assert_close(found[1], average, 1e-6);
            assert_close(found[3] / (1e-10 / 50.0), 1.0, 1e-3);
        }
    }
}

#[test]
fn noise_below_round_off_still_gives_sound_predictions() {
    cases(1, |family, _| {
        let kernel = Kernel::new(family, 1.0, &[0.5; 3]).unwrap();
        let mut gp = SlidingGp::new(kernel, 1e-20, 60, 1).unwrap();
        for (input, _) in (0..5000).map(stop_and_go) {
            let mut mean = [0.0];
            let step = gp.step(&input, &input[..1], &mut mean).unwrap();
            assert_close(mean[0], input[0], 1e-5);
            assert!(step.variance > 0.0 && step.variance < 1e-12);
        }
    });
}

#[test]
fn an_empty_process_predicts_the_prior() {
    let kernel = Kernel::new(KernelFamily::Matern32, 2.0, &[1.0]).unwrap();
    let mut mean = [7.0; 2];
    assert_eq!(
        SlidingGp::new(kernel, 0.1, 4, 2)
            .unwrap()
            .predict(&[0.3], &mut mean),
        Ok(4.0)
    );
    assert_eq!(mean, [0.0; 2]);
}

#[test]
fn a_refused_sample_changes_nothing() {
    let mut gp = SlidingGp::new(squared_exponential(&[1.0]), 0.1, 3, 1).unwrap();
    for x in [0.0, 0.5, 1.0] {
        gp.step(&[x], &[x], &mut [0.0]).unwrap();
    }
    let before = format!("{gp:?}");
    for learn in [SlidingGp::step, step_from_scratch] {
        let mut refusal = |input: &[f64], output: &[f64], means: usize| {
            learn(&mut gp, input, output, &mut vec![0.0; means]).unwrap_err()
        };
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX] {
            assert!(matches!(
                refusal(&[bad], &[0.0], 1),
                Error::NotFinite { name: "input", .. }
            ));
            assert!(matches!(
                refusal(&[0.0], &[bad], 1),
                Error::NotFinite { name: "output", .. }
            ));
        }
        assert!(matches!(
            refusal(&[0.0; 2], &[0.0], 1),
            Error::Length { name: "input", .. }
        ));
        assert!(matches!(
            refusal(&[0.0], &[], 1),
            Error::Length { name: "output", .. }
        ));
        assert!(matches!(
            refusal(&[0.0], &[0.0], 2),
            Error::Length { name: "mean", .. }
        ));
    }
    assert!(gp.predict(&[f64::NAN], &mut [0.0]).is_err());
    assert_eq!(format!("{gp:?}"), before);
}

#[test]
fn bad_settings_are_refused() {
    let refusal = |noise_std, window, outputs| {
        SlidingGp::new(squared_exponential(&[1.0]), noise_std, window, outputs).unwrap_err()
    };
    assert!(matches!(refusal(0.0, 10, 1), Error::Scale { .. }));
    assert!(matches!(refusal(0.1, 0, 1), Error::Empty(_)));
    assert!(matches!(refusal(0.1, 10, 0), Error::Empty(_)));
    assert_eq!(refusal(0.1, usize::MAX, 1), Error::Memory(usize::MAX));
}

/// The paper's Lemma 1: |d − μ| ≤ (d̄² + N̄)^½ σ, if ‖d‖ ≤ d̄ and the noise is within ±w̄.
///
/// Here d = Σ cᵢ κ(zᵢ, ·), whose norm is (cᵀ K c)^½, and each sample's noise is at its limit,
/// with the sign that pushes the mean away from d.
#[test]
fn the_error_bound_holds_under_worst_case_noise() {
    let mut tightest = 0.0f64;
    cases(60, |family, rng| {
        let kernel = Kernel::new(family, 1.0, &uniform(rng, 2, 0.3..2.0)).unwrap();
        let (noise_bound, window) = (rng.random_range(0.01..0.3), rng.random_range(1..30));
        let size = rng.random_range(0.01..1.0);
        let terms: Vec<Sample> = (0..5)
            .map(|_| (uniform(rng, 2, -1.0..1.0), uniform(rng, 1, -size..size)))
            .collect();
        let truth = |x: &[f64]| {
            terms
                .iter()
                .map(|(z, c)| c[0] * kernel.covariance(z, x))
                .sum::<f64>()
        };
        let squared_norm: f64 = terms.iter().map(|(z, c)| c[0] * truth(z)).sum();

        let spread = rng.random_range(0.001..1.0);
        let inputs = (0..2 * window).map(|_| uniform(rng, 2, -spread..spread));
        let mut samples: Vec<Sample> = inputs.map(|x| (x.clone(), vec![truth(&x)])).collect();
        let query = uniform(rng, 2, -spread..spread);
        let kept = &mut samples[window..];
        let (weights, _) = dense::weights(&kernel, noise_bound, kept, &query);
        let bias = dense::posterior(&kernel, noise_bound, kept, &query)[0] - truth(&query);
        for ((_, output), weight) in kept.iter_mut().zip(&weights) {
            output[0] += noise_bound * (weight * bias).signum();
        }

        let mut checked = Checked::new(&kernel, noise_bound, window, 1);
        for sample in samples {
            checked.step(sample, false);
        }
        let found = checked.predict(&query);
        let bound = ((squared_norm + window as f64) * found[1]).sqrt();
        let share = (found[0] - truth(&query)).abs() / bound;
        assert!(share <= 1.0, "the error is {share} of its bound");
        tightest = tightest.max(share);
    });
    assert!(
        tightest > 0.9,
        "the cases should come near the bound, not {tightest} of it"
    );
}
