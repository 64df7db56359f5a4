//! One method's run of one trial.

use std::ops::ControlFlow;

use flotilla_model::Scenario;
use flotilla_record::{Steady, SteadyErrors};

use crate::series::{PerError, Series};
use crate::{SimError, Simulation};

/// Far enough apart that studies with seeds 1, 2, 3 … share no trial.
const SEED_STRIDE: u64 = 1_000_000;
const CURVE_BINS: u64 = 300;
const TICKS_BETWEEN_POLLS: u64 = 64;

/// What one run gave.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub(crate) seed: u64,
    /// Empty if the run failed.
    pub(crate) steady: Steady,
    /// Absent if the method states no bound.
    pub(crate) bound_violations: Option<u64>,
    pub(crate) failure: Option<String>,
}

/// Plays trial `number`, unless `progress` stops it. The first trial has the scenario's own seed.
pub(super) fn play(
    scenario: &Scenario,
    method: &str,
    number: u32,
    progress: impl Fn(u64) -> ControlFlow<()>,
) -> Option<(Trial, PerError<Series>)> {
    progress(0).continue_value()?;
    let mut scenario = scenario.clone();
    // TOML's integers are signed.
    scenario.seed = (scenario.seed + u64::from(number - 1) * SEED_STRIDE) & i64::MAX as u64;
    method.clone_into(&mut scenario.fusion.method);

    let timeline = scenario.timeline();
    let mut curves = PerError::new(Series::new(timeline, timeline.ticks(), CURVE_BINS));
    let mut trial = Trial {
        seed: scenario.seed,
        ..Trial::default()
    };
    let mut simulate = || -> Result<Option<Steady>, SimError> {
        let (mut simulation, mut meter) =
            (Simulation::new(&scenario)?, SteadyErrors::new(&scenario));
        while let Some(frame) = simulation.step()? {
            if frame.tick % TICKS_BETWEEN_POLLS == 0 && progress(0).is_break() {
                return Ok(None);
            }
            let Some(errors) = meter.push(frame) else {
                continue;
            };
            curves.push(frame.tick, &errors);
            let vessels = frame.vessels.iter();
            for is_violated in vessels.filter_map(|vessel| vessel.violates_bound(frame.tick)) {
                *trial.bound_violations.get_or_insert(0) += u64::from(is_violated);
            }
        }
        Ok(Some(meter.steady()))
    };
    match simulate() {
        Ok(steady) => trial.steady = steady?,
        Err(error) => trial.failure = Some(error.to_string()),
    }
    // A finished run is kept even if this asks to stop.
    let _ = progress(1);
    Some((trial, curves))
}
