//! The Cholesky factor of a window's covariance matrix.

/// Lower-triangular rows, oldest sample first.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    rows: Vec<Vec<f64>>,
    len: usize,
}

impl Factor {
    pub(crate) fn new(window: usize) -> Self {
        Self {
            rows: vec![vec![0.0; window]; window],
            len: 0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    pub(crate) fn solve(&self, column: &mut [f64]) {
        for (i, row) in self.rows[..self.len].iter().enumerate() {
            column[i] = (column[i] - dot(&row[..i], column)) / row[i];
        }
    }

    pub(crate) fn append(&mut self, covariances: &mut [f64], diagonal: f64) -> bool {
        self.solve(covariances);
        let solved = &covariances[..self.len];
        let pivot = diagonal - dot(solved, solved);
        self.rows[self.len][..self.len].copy_from_slice(solved);
        self.rows[self.len][self.len] = pivot.sqrt();
        self.len += 1;
        pivot > 0.0
    }

    pub(crate) fn drop_oldest(&mut self, rotations: &mut [(f64, f64)]) {
        self.rows[..self.len].rotate_left(1);
        self.len -= 1;
        for (i, row) in self.rows[..self.len].iter_mut().enumerate() {
            let mut carry = row[0];
            for (j, &(cos, sin)) in rotations[..i].iter().enumerate() {
                row[j] = cos * row[j + 1] + sin * carry;
                carry = cos * carry - sin * row[j + 1];
            }
            row[i] = (row[i + 1] * row[i + 1] + carry * carry).sqrt();
            rotations[i] = (row[i + 1] / row[i], carry / row[i]);
        }
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
