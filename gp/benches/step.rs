//! One learning step (forget, learn, predict) beside the same step built on faer and on nalgebra.
//!
//! ```sh
//! cargo bench -p flotilla-gp --features peers
//! ```

use std::collections::VecDeque;

use criterion::{BenchmarkId, Criterion};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::update as ldlt;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Mat, Par};
use flotilla_gp::{Kernel, KernelFamily, SlidingGp};
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INPUTS: usize = 6;
const OUTPUTS: usize = 3;
const NOISE_STD: f64 = 0.01;
const NOISE_VARIANCE: f64 = NOISE_STD * NOISE_STD;

type Sample = ([f64; INPUTS], [f64; OUTPUTS]);
/// The means and the latent variance.
type Prediction = ([f64; OUTPUTS], f64);

trait Learner {
    const NAME: &str;
    fn new(window: usize) -> Self;
    fn learn(&mut self, sample: &Sample) -> Prediction;
}

impl Learner for SlidingGp {
    const NAME: &str = "flotilla";

    fn new(window: usize) -> Self {
        let kernel = Kernel::new(KernelFamily::SquaredExponential, 1.0, &[1.0; INPUTS]).unwrap();
        SlidingGp::new(kernel, NOISE_STD, window, OUTPUTS).unwrap()
    }

    fn learn(&mut self, (input, output): &Sample) -> Prediction {
        let mut mean = [0.0; OUTPUTS];
        let step = self.step(input, output, &mut mean).unwrap();
        (mean, step.variance)
    }
}

/// The same step in parts, with a pause that does nothing.
struct Divided(SlidingGp);

impl Learner for Divided {
    const NAME: &str = "flotilla-divided";

    fn new(window: usize) -> Self {
        Self(Learner::new(window))
    }

    fn learn(&mut self, (input, output): &Sample) -> Prediction {
        let mut mean = [0.0; OUTPUTS];
        let step = self
            .0
            .step_divided(input, output, &mut mean, || {})
            .unwrap();
        (mean, step.variance)
    }
}

fn covariance(a: &[f64; INPUTS], b: &[f64; INPUTS]) -> f64 {
    (-0.5 * a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()).exp()
}

/// Deletes a row of an LDLᵀ factor in place, then solves for k and the outputs at once.
struct Faer {
    samples: VecDeque<Sample>,
    factor: Mat<f64>,
    sides: Mat<f64>,
    scratch: MemBuffer,
}

impl Learner for Faer {
    const NAME: &str = "faer";

    fn new(window: usize) -> Self {
        Self {
            samples: VecDeque::with_capacity(window),
            factor: Mat::zeros(window, window),
            sides: Mat::zeros(window, 1 + OUTPUTS),
            scratch: MemBuffer::new(ldlt::delete_rows_and_cols_clobber_scratch::<f64>(window, 1)),
        }
    }

    fn learn(&mut self, sample @ (input, output): &Sample) -> Prediction {
        if self.samples.len() == self.factor.nrows() {
            self.samples.pop_front();
            let stack = MemStack::new(&mut self.scratch);
            ldlt::delete_rows_and_cols_clobber(self.factor.as_mut(), &mut [0], Par::Seq, stack);
        }
        let n = self.samples.len();
        let mut sides = self.sides.subrows_mut(0, n);
        for (row, (past_input, past_output)) in self.samples.iter().enumerate() {
            sides[(row, 0)] = covariance(past_input, input);
            for (index, &value) in past_output.iter().enumerate() {
                sides[(row, 1 + index)] = value;
            }
        }
        solve_unit_lower_triangular_in_place(self.factor.submatrix(0, 0, n, n), sides, Par::Seq);

        let (mut mean, mut variance) = ([0.0; OUTPUTS], 1.0);
        for row in 0..n {
            let entry = self.sides[(row, 0)] / self.factor[(row, row)];
            self.factor[(n, row)] = entry;
            variance -= entry * self.sides[(row, 0)];
            for (index, mean) in mean.iter_mut().enumerate() {
                *mean += entry * self.sides[(row, 1 + index)];
            }
        }
        self.factor[(n, n)] = variance + NOISE_VARIANCE;
        self.samples.push_back(*sample);
        let gain = variance / (variance + NOISE_VARIANCE);
        for (mean, output) in mean.iter_mut().zip(output) {
            *mean += gain * (output - *mean);
        }
        (mean, gain * NOISE_VARIANCE)
    }
}

/// Removes and inserts a column of a Cholesky factor, then solves for k.
struct Nalgebra {
    window: usize,
    samples: VecDeque<Sample>,
    factor: Cholesky<f64, Dyn>,
}

impl Learner for Nalgebra {
    const NAME: &str = "nalgebra";

    fn new(window: usize) -> Self {
        let factor = DMatrix::zeros(0, 0).cholesky().unwrap();
        Self {
            window,
            samples: VecDeque::with_capacity(window),
            factor,
        }
    }

    fn learn(&mut self, sample: &Sample) -> Prediction {
        if self.samples.len() == self.window {
            self.samples.pop_front();
            self.factor = self.factor.remove_column(0);
        }
        self.samples.push_back(*sample);
        let n = self.samples.len();
        let covariances = DVector::from_fn(n, |row, _| covariance(&self.samples[row].0, &sample.0));
        let mut column = covariances.clone();
        column[n - 1] += NOISE_VARIANCE;
        self.factor = self.factor.insert_column(n - 1, column);

        let weights = self.factor.solve(&covariances);
        let mean = std::array::from_fn(|index| {
            weights
                .iter()
                .zip(&self.samples)
                .map(|(weight, (_, output))| weight * output[index])
                .sum()
        });
        (mean, 1.0 - weights.dot(&covariances))
    }
}

/// Feeds a learner until its window has slid. Returns it with its last prediction.
fn filled<L: Learner>(window: usize, samples: &[Sample]) -> (L, Prediction) {
    let mut learner = L::new(window);
    let last = samples[..window + 10]
        .iter()
        .map(|sample| learner.learn(sample));
    let last = last.reduce(|_, newer| newer).unwrap();
    (learner, last)
}

fn measure<L: Learner>(criterion: &mut Criterion, window: usize, samples: &[Sample]) {
    // Filled on first use, so that a benchmark that is filtered out costs nothing.
    let mut learner = None;
    let mut stream = samples.iter().cycle().skip(window + 10);
    criterion.benchmark_group("step").bench_function(
        BenchmarkId::new(L::NAME, window),
        |bencher| {
            let learner: &mut L = learner.get_or_insert_with(|| {
                let (learner, (mean, variance)) = filled(window, samples);
                let (_, (our_mean, our_variance)) = filled::<SlidingGp>(window, samples);
                let mut pairs = mean
                    .into_iter()
                    .zip(our_mean)
                    .chain([(variance, our_variance)]);
                assert!(
                    pairs.all(|(a, b)| (a - b).abs() < 1e-8),
                    "{} disagrees",
                    L::NAME
                );
                learner
            });
            bencher.iter(|| learner.learn(stream.next().unwrap()));
        },
    );
}

fn main() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let samples: Vec<Sample> = (0..8192)
        .map(|_| {
            let input = [(); INPUTS].map(|()| rng.random_range(-1.0..1.0));
            (input, [input[0], input[1] * input[2], f64::sin(input[3])])
        })
        .collect();

    let mut criterion = Criterion::default().configure_from_args();
    for window in [100, 1000, 4000] {
        measure::<SlidingGp>(&mut criterion, window, &samples);
        measure::<Divided>(&mut criterion, window, &samples);
        measure::<Faer>(&mut criterion, window, &samples);
        // Filling nalgebra's largest window takes minutes.
        if window <= 1000 {
            measure::<Nalgebra>(&mut criterion, window, &samples);
        }
    }
    criterion.final_summary();
}
