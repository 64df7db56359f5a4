//! What cannot be reached from outside: the instruction set, and a damaged factor.

use super::*;
use crate::KernelFamily::{self, Matern32, Matern52, SquaredExponential};

fn gp(family: KernelFamily, window: usize) -> SlidingGp {
    let kernel = Kernel::new(family, 1.5, &[0.7, 2.0]).unwrap();
    SlidingGp::new(kernel, 0.01, window, 2).unwrap()
}

/// A zigzag in plain arithmetic, so that it is the same on every machine.
fn sample(tick: u32) -> ([f64; 2], [f64; 2]) {
    let (x, y) = (f64::from(tick * 7 % 23) / 9.0, f64::from(tick % 31) / 5.0);
    ([x, y], [x * y, x - y])
}

/// A hash of every bit that a long run of steps and predictions returns.
fn fingerprint(instructions: Arch) -> u64 {
    let mut hash = 0u64;
    for family in [SquaredExponential, Matern32, Matern52] {
        let mut gp = SlidingGp {
            instructions,
            ..gp(family, 37)
        };
        for tick in 0..300 {
            let (input, output) = sample(tick);
            let (mut before, mut after) = ([0.0; 2], [0.0; 2]);
            let variance = gp.predict(&input, &mut before).unwrap();
            let step = gp.step(&input, &output, &mut after).unwrap();
            for value in [before, after, [variance, step.variance]].as_flattened() {
                hash = (hash.rotate_left(5) ^ value.to_bits()).wrapping_mul(0x0100_0000_01b3);
            }
        }
    }
    hash
}

/// If a change to the arithmetic moves this, recorded runs no longer replay bit for bit.
#[test]
fn every_instruction_set_gives_the_same_bits() {
    for instructions in [Arch::Scalar, Arch::new()] {
        assert_eq!(
            fingerprint(instructions),
            2_768_017_244_038_625_481,
            "{instructions:?}"
        );
    }
}

/// A process, and a copy whose factor believes its samples to be ten times as informative.
fn sound_and_damaged() -> (SlidingGp, SlidingGp) {
    let mut sound = gp(SquaredExponential, 5);
    for (input, output) in (0..5).map(sample) {
        sound.step(&input, &output, &mut [0.0; 2]).unwrap();
    }
    let mut damaged = sound.clone();
    damaged.factor.clear();
    for index in 0..5 {
        damaged.factor.start_row(&[0.0; 5][..index], || {});
        damaged.factor.finish_row(0.1, &[1.0, 1.0]);
    }
    (sound, damaged)
}

#[test]
fn a_failed_pivot_is_mended_by_a_refit_and_reported_once() {
    let (mut sound, mut damaged) = sound_and_damaged();
    for (tick, refitted) in [(3, true), (4, false)] {
        let (input, output) = sample(tick);
        let (mut expected, mut mean) = ([0.0; 2], [0.0; 2]);
        let reference = sound.step(&input, &output, &mut expected).unwrap();
        let step = damaged.step(&input, &output, &mut mean).unwrap();
        assert_eq!((reference.refitted, step.refitted), (false, refitted));
        assert!((step.variance - reference.variance).abs() < 1e-14);
        assert!(
            mean.iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 1e-10)
        );
    }
}

#[test]
fn a_divided_step_gives_way_during_the_refit_after_a_failed_pivot() {
    let (_, mut damaged) = sound_and_damaged();
    let (input, output) = sample(3);
    let mut pauses = 0;
    let step = damaged.step_divided(&input, &output, &mut [0.0; 2], || pauses += 1);
    assert_eq!((step.unwrap().refitted, pauses), (true, 5));
}

#[test]
fn a_divided_step_has_the_same_bits_and_parts_of_a_bounded_size() {
    // A window of N has about N²/32 tiles, and a part has 2,048 and the rest of a strip.
    for (window, expected) in [(240, 0), (400, 2), (800, 9)] {
        let (mut whole, mut divided) = (gp(Matern52, window), gp(Matern52, window));
        let mut pauses = 0;
        for (input, output) in (0..window as u32 + 10).map(sample) {
            let (mut expected, mut mean) = ([0.0; 2], [0.0; 2]);
            pauses = 0;
            assert_eq!(
                divided.step_divided(&input, &output, &mut mean, || pauses += 1),
                whole.step(&input, &output, &mut expected)
            );
            assert_eq!(mean.map(f64::to_bits), expected.map(f64::to_bits));
        }
        assert_eq!(pauses, expected, "with a window of {window}");
    }
}

#[test]
fn a_negative_variance_in_a_prediction_is_mended_and_reported_by_the_next_step() {
    let (mut sound, mut damaged) = sound_and_damaged();
    let (input, output) = sample(3);
    let (mut expected, mut mean) = ([0.0; 2], [0.0; 2]);
    assert_eq!(
        damaged.predict(&input, &mut mean),
        sound.predict(&input, &mut expected)
    );
    assert_eq!(mean, expected);
    assert!(damaged.step(&input, &output, &mut mean).unwrap().refitted);
}

#[test]
fn a_refit_that_fails_too_raises_the_noise_to_round_off() {
    let mut gp = SlidingGp {
        noise: 1e-30,
        ..gp(SquaredExponential, 40)
    };
    let mut refits = 0;
    for tick in 0..200 {
        let x = 0.01 * f64::from(tick);
        let mut mean = [0.0; 2];
        let step = gp.step(&[x, 0.0], &[x, 1.0], &mut mean).unwrap();
        refits += usize::from(step.refitted);
        assert!((mean[0] - x).abs() < 1e-5 && step.variance > 0.0);
    }
    assert!(
        refits > 0 && gp.noise < 1e-13,
        "{refits} refits, noise {:e}",
        gp.noise
    );
}

#[test]
fn only_round_off_is_clamped() {
    assert_eq!(unexplained(0.75, 100, 1e-13), Some(0.25));
    assert_eq!(
        unexplained(1.0 + 1e-14, 100, 1e-13),
        Some(1e-13 / (100.0 + 1e-13))
    );
    assert_eq!(unexplained(1.0 + 1e-12, 100, 1e-13), None);
    assert_eq!(unexplained(f64::NAN, 100, 1e-13), None);
    // Positive, but less than any hundred samples with this noise could leave.
    assert_eq!(unexplained(1.0 - 1e-7, 100, 1e-4), None);
}
