//! Learns the current along a vessel's track with this crate alone: fits a kernel to the start of
//! the track, then learns online and predicts each reading before it arrives.
//!
//! ```sh
//! cargo run --release -p flotilla-gp --example drift
//! ```

use std::error::Error;
use std::io::{Write, stdout};

use flotilla_gp::{KernelFamily, SlidingGp, fit};

/// A position on a looping track, and a noisy reading of the current there.
fn reading(tick: u32) -> ([f64; 2], [f64; 2]) {
    let time = 0.1 * f64::from(tick);
    let (x, y) = (3.0 * (0.7 * time).sin(), 2.0 * (1.13 * time).cos());
    let noise = |rate: f64| 0.01 * (rate * time * time).sin();
    (
        [x, y],
        [
            x.sin() * y.cos() + noise(713.0),
            -x.cos() * y.sin() + noise(977.0),
        ],
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let survey: Vec<_> = (0..150).map(reading).collect();
    let pairs = survey
        .iter()
        .map(|(position, current)| (&position[..], &current[..]));
    let fitted = fit(KernelFamily::SquaredExponential, pairs)?;
    writeln!(
        stdout(),
        "length scales {:.2?}, noise std {:.4}",
        fitted.kernel.length_scales(),
        fitted.noise_std
    )?;

    let mut gp = SlidingGp::new(fitted.kernel, fitted.noise_std, 100, 2)?;
    let mut mean = [0.0; 2];
    for tick in 0..=1000 {
        let (position, current) = reading(tick);
        if tick % 200 == 0 {
            let deviation = gp.predict(&position, &mut mean)?.sqrt();
            writeln!(
                stdout(),
                "{tick:4}: expected {mean:6.3?} ± {deviation:.3}, read {current:6.3?}"
            )?;
        }
        gp.step(&position, &current, &mut mean)?;
    }
    Ok(())
}
