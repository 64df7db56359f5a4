//! An exponential that vectorises, and that gives the same bits on every machine.
//!
//! The system's does neither. This one has no branch, no table and no fused operation.

use std::f64::consts::LOG2_E;

/// Adding this rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// ln 2 in two parts. The first is short enough for its whole multiples to be exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// 1/0!, 1/1!, …: enough terms for double precision within ±(ln 2)/2.
const TAYLOR: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut n = 1;
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

/// eˣ for |x| ≤ 700, as 2ⁿ eʳ with a small r.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let rounded = x * LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = x - n * LN_2_HIGH - n * LN_2_LOW;

    // Estrin's scheme: its short chains run side by side, where Horner's is one long one.
    let pair = |i: usize| TAYLOR[i] + TAYLOR[i + 1] * r;
    let r2 = r * r;
    let r4 = r2 * r2;
    let quad = |i: usize| pair(i) + pair(i + 2) * r2;
    let tail = quad(2) + quad(6) * r4 + quad(10) * (r4 * r4);

    let power_of_two = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (1.0 + (r + tail * r2)) * power_of_two
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_library() {
        assert_eq!(exp(0.0), 1.0);
        for step in -200_000..=200_000 {
            let x = f64::from(step) * 0.003_499;
            assert!((exp(x) / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "{x}");
        }
    }
}
