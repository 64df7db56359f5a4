//! A quantity in time, kept in bounded memory however long the run is.

use flotilla_model::Timeline;
use flotilla_record::Errors;

/// The values that fell in one stretch of time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bin {
    pub(crate) count: u64,
    pub(crate) least: f64,
    pub(crate) most: f64,
    sum: f64,
}

impl Default for Bin {
    fn default() -> Self {
        Self {
            count: 0,
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
            sum: 0.0,
        }
    }
}

impl Bin {
    #[inline]
    pub(crate) fn push(&mut self, value: f64) {
        *self = self.merged(&Self {
            count: 1,
            least: value,
            most: value,
            sum: value,
        });
    }

    #[inline]
    fn merged(self, other: &Self) -> Self {
        Self {
            count: self.count + other.count,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            sum: self.sum + other.sum,
        }
    }

    /// Not a number if the bin is empty.
    pub(crate) fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }
}

/// Equal bins of ticks. If the run outgrows them, they merge in pairs.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    bins: Vec<Bin>,
    most_bins: u64,
    ticks_per_bin: u64,
    period: f64,
}

impl Series {
    pub(crate) fn new(timeline: Timeline, expected_ticks: u64, most_bins: u64) -> Self {
        Self {
            bins: Vec::new(),
            most_bins,
            ticks_per_bin: expected_ticks.div_ceil(most_bins).max(1),
            period: timeline.period().as_secs_f64(),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, tick: u64, value: f64) {
        while tick / self.ticks_per_bin >= self.most_bins {
            let merge = |pair: &[Bin]| pair.iter().fold(Bin::default(), Bin::merged);
            self.bins = self.bins.chunks(2).map(merge).collect();
            self.ticks_per_bin *= 2;
        }
        let index = (tick / self.ticks_per_bin) as usize;
        if index >= self.bins.len() {
            self.bins.resize(index + 1, Bin::default());
        }
        self.bins[index].push(value);
    }

    /// Every bin, empty or not, with the time of its middle in seconds.
    pub(crate) fn bins(&self) -> impl Iterator<Item = (f64, &Bin)> {
        let width = self.ticks_per_bin as f64;
        let middle = move |index: usize| (index as f64 * width + (width - 1.0) / 2.0) * self.period;
        self.bins
            .iter()
            .enumerate()
            .map(move |(index, bin)| (middle(index), bin))
    }
}

/// One thing for each of the fleet's errors.
#[derive(Clone, Debug, Default)]
pub(crate) struct PerError<T> {
    pub(crate) prediction: T,
    pub(crate) bound: T,
    pub(crate) consensus: T,
    pub(crate) velocity: T,
}

impl PerError<Series> {
    pub(crate) fn new(empty: Series) -> Self {
        Self {
            prediction: empty.clone(),
            bound: empty.clone(),
            consensus: empty.clone(),
            velocity: empty,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, tick: u64, errors: &Errors) {
        if let Some(prediction) = errors.prediction {
            self.prediction.push(tick, prediction);
        }
        if let Some(bound) = errors.bound {
            self.bound.push(tick, bound);
        }
        self.consensus.push(tick, errors.consensus);
        self.velocity.push(tick, errors.velocity);
    }
}

#[cfg(test)]
mod tests {
    use flotilla_model::Scenario;

    use super::*;

    #[test]
    fn a_series_that_outgrows_its_bins_merges_them_and_loses_nothing() {
        let timeline = Scenario::from_toml("control.rate = 1").unwrap().timeline();
        let mut series = Series::new(timeline, 4, 4);
        (0..10).for_each(|tick| series.push(tick, tick as f64));
        let bins: Vec<_> = series
            .bins()
            .map(|(time, bin)| [time, bin.least, bin.mean(), bin.most])
            .collect();
        assert_eq!(
            bins,
            [
                [1.5, 0.0, 1.5, 3.0],
                [5.5, 4.0, 5.5, 7.0],
                [9.5, 8.0, 8.5, 9.0]
            ]
        );
    }
}
