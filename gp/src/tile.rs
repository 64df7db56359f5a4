//! The arithmetic on one 4×4 tile of the factor L D Lᵀ.
//!
//! Two recurrences run down each column of L together: the rank-one update that forgets the
//! oldest sample (method C1 of Gill, Golub, Murray and Saunders, 1974), and the forward solve for
//! the newest. Every operation and its order is spelled out, so the compiler may choose the
//! instructions but not the result.

use std::array::from_fn;

/// The side of a tile, and the number of samples in a block.
pub(crate) const SIDE: usize = 4;

/// One value for each row of a tile.
pub(crate) type Lanes = [f64; SIDE];

/// Four columns of four rows of L: two whole cache lines.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Tile(pub(crate) [Lanes; SIDE]);

/// What four rows carry from one column to the next.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Carry {
    /// What is left of the forgotten sample's column.
    pub(crate) update: Lanes,
    /// What is left of the right-hand side.
    pub(crate) solve: Lanes,
}

/// What four columns do to every row below their diagonal tile.
#[derive(Default)]
pub(crate) struct Elimination {
    /// The entries of L⁻¹k.
    pub(crate) solved: Lanes,
    /// The entries of L⁻¹w, where w is the forgotten column.
    forgotten: Lanes,
    /// How much of w each column takes up.
    gain: Lanes,
    /// Each old pivot over the new one.
    keep: Lanes,
}

impl Elimination {
    /// Solves a diagonal tile and changes nothing.
    #[inline(always)]
    pub(crate) fn solving(diagonal: &Tile, carry: Carry) -> Self {
        let mut solved = carry.solve;
        for column in 0..SIDE {
            for row in column + 1..SIDE {
                solved[row] = diagonal.0[column][row].mul_add(-solved[column], solved[row]);
            }
        }
        Self {
            solved,
            ..Self::default()
        }
    }

    /// Adds w wᵀ / `divisor` to a diagonal tile and its pivots, then solves it.
    #[inline(always)]
    pub(crate) fn updating(
        diagonal: &mut Tile,
        inverse_pivots: &mut Lanes,
        carry: Carry,
        divisor: &mut f64,
    ) -> Self {
        let mut forgotten = carry.update;
        let (mut gain, mut keep) = ([0.0; SIDE], [0.0; SIDE]);
        for column in 0..SIDE {
            let weighted = forgotten[column] * inverse_pivots[column];
            let grown = forgotten[column].mul_add(weighted, *divisor);
            let inverse = grown.recip();
            gain[column] = weighted * inverse;
            keep[column] = *divisor * inverse;
            inverse_pivots[column] *= keep[column];
            *divisor = grown;
            for row in column + 1..SIDE {
                let old = diagonal.0[column][row];
                diagonal.0[column][row] = forgotten[row].mul_add(gain[column], old * keep[column]);
                forgotten[row] = old.mul_add(-forgotten[column], forgotten[row]);
            }
        }
        Self {
            forgotten,
            gain,
            keep,
            ..Self::solving(diagonal, carry)
        }
    }

    /// Carries the solve through tiles below the diagonal.
    #[inline(always)]
    pub(crate) fn solve(&self, tiles: &[Tile], carries: &mut [Carry]) {
        for (tile, carry) in tiles.iter().zip(carries) {
            for (entries, solved) in tile.0.into_iter().zip(self.solved) {
                carry.solve = add_scaled(carry.solve, entries, -solved);
            }
        }
    }

    /// Carries the update and the solve through tiles below the diagonal. A step's time goes here.
    ///
    /// The quick form cancels digits where a pivot grows a lot. The `CAREFUL` one does not, for
    /// one more multiplication.
    #[inline(always)]
    pub(crate) fn update<const CAREFUL: bool>(&self, tiles: &mut [Tile], carries: &mut [Carry]) {
        for (tile, carry) in tiles.iter_mut().zip(carries) {
            let Carry {
                mut update,
                mut solve,
            } = *carry;
            for (column, entries) in tile.0.iter_mut().enumerate() {
                let rest = add_scaled(update, *entries, -self.forgotten[column]);
                *entries = if CAREFUL {
                    let kept = from_fn(|row| entries[row] * self.keep[column]);
                    add_scaled(kept, update, self.gain[column])
                } else {
                    add_scaled(*entries, rest, self.gain[column])
                };
                update = rest;
                solve = add_scaled(solve, *entries, -self.solved[column]);
            }
            *carry = Carry { update, solve };
        }
    }
}

/// `sum + lanes · factor`: one fused instruction with AVX2.
#[inline(always)]
fn add_scaled(mut sum: Lanes, lanes: Lanes, factor: f64) -> Lanes {
    for row in 0..SIDE {
        sum[row] = lanes[row].mul_add(factor, sum[row]);
    }
    sum
}
