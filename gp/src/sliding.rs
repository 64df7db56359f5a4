//! The Gaussian process over the newest samples.

use crate::error::{Error, check_length, check_scale, check_values};
use crate::factor::{Factor, dot};
use crate::kernel::Kernel;

/// An exact Gaussian process over the last `window` samples, whose outputs share a kernel.
#[derive(Clone, Debug)]
pub struct SlidingGp {
    kernel: Kernel,
    noise_variance: f64,
    window: usize,
    outputs: usize,
    rows: Vec<f64>,
    factor: Factor,
    column: Vec<f64>,
    targets: Vec<f64>,
    rotations: Vec<(f64, f64)>,
}

/// What a step found, beside the means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The latent variance at the sample's input: no noise is added.
    pub variance: f64,
    /// A failed pivot forced a factorisation from scratch.
    pub refitted: bool,
}

impl SlidingGp {
    /// An empty process.
    pub fn new(
        kernel: Kernel,
        noise_std: f64,
        window: usize,
        outputs: usize,
    ) -> Result<Self, Error> {
        check_scale("noise std", noise_std)?;
        if window == 0 {
            return Err(Error::Empty("sample in the window"));
        }
        if outputs == 0 {
            return Err(Error::Empty("output"));
        }
        Ok(Self {
            rows: Vec::with_capacity(window * (kernel.length_scales().len() + outputs)),
            kernel,
            noise_variance: noise_std * noise_std,
            window,
            outputs,
            factor: Factor::new(window),
            column: vec![0.0; window],
            targets: vec![0.0; window],
            rotations: vec![(0.0, 0.0); window],
        })
    }

    /// Drops the oldest sample if the window is full, adds this one, and predicts at its input.
    pub fn step(&mut self, input: &[f64], output: &[f64], mean: &mut [f64]) -> Result<Step, Error> {
        self.push(input, output, mean)?;
        let refitted = !self.append(self.len() - 1);
        if refitted {
            self.refit()?;
        }
        Ok(Step {
            variance: self.predict(input, mean)?,
            refitted,
        })
    }

    /// As [`step`](Self::step), but factorises from scratch in O(N³).
    pub fn step_from_scratch(
        &mut self,
        input: &[f64],
        output: &[f64],
        mean: &mut [f64],
    ) -> Result<Step, Error> {
        self.push(input, output, mean)?;
        self.refit()?;
        Ok(Step {
            variance: self.predict(input, mean)?,
            refitted: false,
        })
    }

    /// Writes the posterior means at `input` and returns the latent variance.
    pub fn predict(&mut self, input: &[f64], mean: &mut [f64]) -> Result<f64, Error> {
        let (inputs, len) = (self.inputs(), self.len());
        check_values("input", input, inputs)?;
        check_length("mean", mean, self.outputs)?;
        let rows = self.rows.chunks(inputs + self.outputs);
        for (entry, row) in self.column.iter_mut().zip(rows.clone()) {
            *entry = self.kernel.covariance(&row[..inputs], input);
        }
        self.factor.solve(&mut self.column);
        let solved = &self.column[..len];
        for (output, mean) in mean.iter_mut().enumerate() {
            for (target, row) in self.targets.iter_mut().zip(rows.clone()) {
                *target = row[inputs + output];
            }
            self.factor.solve(&mut self.targets);
            *mean = dot(solved, &self.targets);
        }
        Ok((self.kernel.variance() - dot(solved, solved)).max(0.0))
    }

    /// The inputs and outputs in the window, oldest first.
    pub fn samples(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        self.rows
            .chunks(self.inputs() + self.outputs)
            .map(|row| row.split_at(self.inputs()))
    }

    /// How many samples the window holds.
    pub fn len(&self) -> usize {
        self.rows.len() / (self.inputs() + self.outputs)
    }

    /// Whether nothing has been learned yet.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn inputs(&self) -> usize {
        self.kernel.length_scales().len()
    }

    fn push(&mut self, input: &[f64], output: &[f64], mean: &[f64]) -> Result<(), Error> {
        check_values("input", input, self.inputs())?;
        check_values("output", output, self.outputs)?;
        check_length("mean", mean, self.outputs)?;
        if self.len() == self.window {
            self.rows.drain(..input.len() + output.len());
            self.factor.drop_oldest(&mut self.rotations);
        }
        self.rows.extend(input.iter().chain(output));
        Ok(())
    }

    fn append(&mut self, index: usize) -> bool {
        let inputs = self.inputs();
        let input = |i: usize| &self.rows[i * (inputs + self.outputs)..][..inputs];
        for (i, entry) in self.column[..index].iter_mut().enumerate() {
            *entry = self.kernel.covariance(input(i), input(index));
        }
        self.factor.append(
            &mut self.column,
            self.kernel.variance() + self.noise_variance,
        )
    }

    fn refit(&mut self) -> Result<(), Error> {
        self.factor.clear();
        (0..self.len())
            .all(|index| self.append(index))
            .then_some(())
            .ok_or(Error::Singular)
    }
}
