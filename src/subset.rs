//! A bounded choice among any number of samples, since a fit's time grows with their cube.
//!
//! A fit takes each sample for a fresh reading. Copies of one reading would tell it that there is
//! no noise, so they are left out first.

use std::collections::{HashMap, HashSet};

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The choice is made among this many rows, or this many values if that is fewer.
const CANDIDATES: (usize, usize) = (50_000, 4_000_000);
/// Outputs that keep every digit for this many rows are taken for stuck.
const STUCK_ROWS: usize = 6;
/// A place is one of this many parts of the range of each input.
const PLACES_ACROSS: f64 = 32.0;
/// One place gives at most this share of the samples, while others have any left.
const LARGEST_SHARE: f64 = 0.1;

/// Inputs, and then outputs.
type Row = Vec<f64>;

/// A uniform random subset of a stream of rows. The same stream gives the same subset.
struct Reservoir {
    rows: Vec<Row>,
    seen: u64,
    capacity: usize,
    random: ChaCha8Rng,
}

impl Reservoir {
    fn new(capacity: usize) -> Self {
        Self {
            rows: Vec::new(),
            seen: 0,
            capacity,
            random: ChaCha8Rng::seed_from_u64(0),
        }
    }

    fn offer(&mut self, row: Row) {
        self.seen += 1;
        if self.rows.len() < self.capacity {
            self.rows.push(row);
            return;
        }
        let place = self.random.random_range(0..self.seen);
        if place < self.capacity as u64 {
            self.rows[place as usize] = row;
        }
    }
}

/// Takes the copies out of a stream of rows, in constant memory.
pub(crate) struct Sieve {
    inputs: usize,
    seen: u64,
    previous: Row,
    /// The rows that differ from the one before.
    changed: Reservoir,
    /// Those of them whose outputs are not stuck.
    fresh: Reservoir,
    /// The rows since the outputs last changed, until they are known to be stuck.
    standing: Option<Vec<Row>>,
    /// How often the outputs changed, and how often they then stuck.
    readings: u64,
    stuck_readings: u64,
}

impl Sieve {
    pub(crate) fn new(inputs: usize, outputs: usize) -> Self {
        let capacity = CANDIDATES.0.min(CANDIDATES.1 / (inputs + outputs));
        Self {
            inputs,
            seen: 0,
            previous: Row::new(),
            changed: Reservoir::new(capacity),
            fresh: Reservoir::new(capacity),
            standing: None,
            readings: 0,
            stuck_readings: 0,
        }
    }

    pub(crate) fn offer(&mut self, row: Row) {
        self.seen += 1;
        if row == self.previous {
            return;
        }
        self.changed.offer(row.clone());
        if row.get(self.inputs..) != self.previous.get(self.inputs..) {
            self.release_standing();
            self.fresh.offer(row.clone());
            self.readings += 1;
        } else if let Some(standing) = &mut self.standing {
            standing.push(row.clone());
            if 1 + standing.len() == STUCK_ROWS {
                self.standing = None;
                self.stuck_readings += 1;
            }
        }
        self.previous = row;
    }

    fn release_standing(&mut self) {
        for row in self.standing.replace(Vec::new()).into_iter().flatten() {
            self.fresh.offer(row);
        }
    }

    pub(crate) fn finish(mut self) -> Subset {
        self.release_standing();
        let changed = self.changed.seen;
        // Where most readings stand still, that is the table's nature: a grid, or a coarse sensor.
        let is_usual = 2 * self.stuck_readings > self.readings;
        let Reservoir {
            mut rows,
            seen: kept,
            ..
        } = if is_usual { self.changed } else { self.fresh };
        let (before, mut known) = (rows.len(), HashSet::new());
        // Adding zero gives −0 the bits of 0.
        rows.retain(|row| {
            known.insert(
                row.iter()
                    .map(|value| (value + 0.0).to_bits())
                    .collect::<Vec<_>>(),
            )
        });
        Subset {
            seen: self.seen,
            repeated: self.seen - changed + (before - rows.len()) as u64,
            stuck: changed - kept,
            inputs: self.inputs,
            rows,
        }
    }
}

/// Rows that all differ.
pub(crate) struct Subset {
    pub(crate) rows: Vec<Row>,
    /// How many rows were offered.
    pub(crate) seen: u64,
    /// How many were left out as copies of another row.
    pub(crate) repeated: u64,
    /// How many were left out because their outputs were stuck.
    pub(crate) stuck: u64,
    inputs: usize,
}

impl Subset {
    /// Keeps `count` rows at random, but lets no long stay in one place crowd out the rest.
    pub(crate) fn thin_out(&mut self, count: usize) {
        if self.rows.len() <= count {
            return;
        }
        let range = |input: usize| {
            let values = self.rows.iter().map(|row| row[input]);
            values.fold((f64::MAX, f64::MIN), |(low, high), value| {
                (low.min(value), high.max(value))
            })
        };
        let ranges: Vec<_> = (0..self.inputs).map(range).collect();
        let part = |(value, (low, high)): (&f64, &(f64, f64))| {
            ((value - low) / (high - low) * PLACES_ACROSS).round() as u8
        };
        let most = (LARGEST_SHARE * count as f64).ceil() as usize;
        let mut visits = HashMap::<Vec<u8>, usize>::new();
        self.rows.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
        let (early, late): (Vec<_>, Vec<_>) = self.rows.drain(..).partition(|row| {
            let visits = visits
                .entry(row.iter().zip(&ranges).map(part).collect())
                .or_default();
            *visits += 1;
            *visits <= most
        });
        self.rows = early.into_iter().chain(late).take(count).collect();
    }

    /// Keeps `count` rows, each as far as can be from those kept before it, by the distance
    /// between their inputs.
    pub(crate) fn spread_out(&mut self, count: usize) {
        let mut candidates: Vec<_> = self
            .rows
            .drain(..)
            .map(|row| (f64::INFINITY, row))
            .collect();
        while self.rows.len() < count
            && let Some(farthest) =
                (0..candidates.len()).max_by(|&a, &b| candidates[a].0.total_cmp(&candidates[b].0))
        {
            let (_, kept) = candidates.swap_remove(farthest);
            for (nearest, row) in &mut candidates {
                let squared = row[..self.inputs]
                    .iter()
                    .zip(&kept)
                    .map(|(a, b)| (a - b).powi(2))
                    .sum();
                *nearest = nearest.min(squared);
            }
            self.rows.push(kept);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sifted(rows: impl IntoIterator<Item = [i32; 2]>) -> Subset {
        let mut sieve = Sieve::new(1, 1);
        rows.into_iter()
            .for_each(|row| sieve.offer(row.map(f64::from).into()));
        sieve.finish()
    }

    fn inputs(subset: &Subset) -> Vec<i32> {
        let mut inputs: Vec<_> = subset.rows.iter().map(|row| row[0] as i32).collect();
        inputs.sort_unstable();
        inputs
    }

    #[test]
    fn every_part_of_a_long_stream_is_represented() {
        let mut subset = sifted((0..80_000).map(|index| [index, index]));
        subset.thin_out(400);
        assert_eq!((subset.rows.len(), subset.seen), (400, 80_000));
        for quarter in 0..4 {
            let share = inputs(&subset)
                .iter()
                .filter(|&input| input / 20_000 == quarter)
                .count();
            assert!((70..130).contains(&share), "{share}");
        }
    }

    #[test]
    fn a_long_stay_in_one_place_does_not_crowd_out_the_rest() {
        let mut subset = sifted((0..1000).map(|index| [index.min(4), index]));
        subset.spread_out(5);
        assert_eq!(inputs(&subset), [0, 1, 2, 3, 4]);

        let mut subset = sifted((0..5000).map(|index| [index.min(100) * 100, index]));
        subset.thin_out(50);
        assert_eq!(
            inputs(&subset)
                .iter()
                .filter(|&&input| input >= 9900)
                .count(),
            5
        );
    }

    #[test]
    fn copies_count_once_wherever_they_stand() {
        let subset = sifted([[1, 5], [1, 5], [2, 6], [1, 5], [1, 7]]);
        assert_eq!((inputs(&subset), subset.repeated), (vec![1, 1, 2], 2));
    }

    #[test]
    fn a_stuck_sensor_counts_once_but_a_short_plateau_and_a_grid_stay() {
        let subset = sifted(
            (0..)
                .zip([1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 4, 4])
                .map(Into::into),
        );
        assert_eq!(
            (inputs(&subset), subset.stuck),
            (vec![0, 1, 2, 3, 4, 11, 12], 6)
        );

        let grid = sifted((0..100).map(|index| [index, index / 10]));
        assert_eq!((grid.rows.len(), grid.stuck), (100, 0));
    }
}
