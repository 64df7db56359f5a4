//! A bounded choice among any number of samples, since a fit's time grows with their cube.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A uniform random subset of a stream of rows. The same stream gives the same subset.
pub(crate) struct Reservoir {
    pub(crate) rows: Vec<Vec<f64>>,
    /// How many rows were offered.
    pub(crate) seen: u64,
    capacity: usize,
    random: ChaCha8Rng,
}

impl Reservoir {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            rows: Vec::new(),
            seen: 0,
            capacity,
            random: ChaCha8Rng::seed_from_u64(0),
        }
    }

    pub(crate) fn offer(&mut self, row: Vec<f64>) {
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

    /// Keeps `count` rows, each as far as can be from those kept before it, by the distance
    /// between their first `inputs` values.
    pub(crate) fn spread_out(&mut self, count: usize, inputs: usize) {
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
                let squared = row[..inputs]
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

    #[test]
    fn every_part_of_a_long_stream_is_represented() {
        let mut reservoir = Reservoir::new(400);
        (0..40_000).for_each(|index| reservoir.offer(vec![f64::from(index / 10_000)]));
        assert_eq!((reservoir.rows.len(), reservoir.seen), (400, 40_000));
        for quarter in (0..4).map(f64::from) {
            let share = reservoir
                .rows
                .iter()
                .filter(|row| row[0] == quarter)
                .count();
            assert!((70..130).contains(&share), "{share}");
        }
    }

    #[test]
    fn a_long_stay_in_one_place_does_not_crowd_out_the_rest() {
        let mut reservoir = Reservoir::new(1000);
        (0..1000)
            .for_each(|index| reservoir.offer(vec![f64::from(index.min(4)), f64::from(index)]));
        reservoir.spread_out(5, 1);
        let mut places: Vec<f64> = reservoir.rows.iter().map(|row| row[0]).collect();
        places.sort_by(f64::total_cmp);
        assert_eq!(places, [0.0, 1.0, 2.0, 3.0, 4.0]);
    }
}
