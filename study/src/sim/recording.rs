//! A simulation written to a run's folder.

use std::ops::ControlFlow;
use std::time::Duration;

use flotilla_model::{PlantTime, Scenario};
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{End, Role};
use flotilla_record::{Error, RunFolder, Writer, header};

use super::Simulation;
use super::tape::Tape;

/// In plant time, so that a file that is cut loses as little of the run as the cluster's would.
const FLUSH_EVERY: Duration = Duration::from_millis(250);

/// Plays a scenario into `folder`. After each tick `progress` is told the time, and may stop the run.
/// A run that fails is still a whole record, which says why.
pub fn record_simulation(
    scenario: &Scenario,
    name: &str,
    folder: &RunFolder,
    mut progress: impl FnMut(PlantTime) -> ControlFlow<()>,
) -> Result<(), Error> {
    let mut writer = Writer::create(folder, header("", name, scenario, true), 0)?;
    let mut flush_at = PlantTime::ZERO;
    let (mut tape, end) = match Simulation::with_tape(scenario, Tape::on(scenario)) {
        Err(error) => (Tape::off(), End::failed(error)),
        Ok(mut simulation) => loop {
            let end = match simulation.step() {
                Ok(Some(frame)) => progress(frame.time)
                    .is_break()
                    .then(|| End::interrupted("it was interrupted")),
                Ok(None) => Some(End::complete()),
                Err(error) => Some(End::failed(error)),
            };
            let tape = &mut simulation.tape;
            tape.records
                .drain(..)
                .try_for_each(|record| writer.write(&record))?;
            if tape.now >= flush_at {
                writer.flush()?;
                flush_at = tape.now + FLUSH_EVERY;
            }
            if let Some(end) = end {
                break (simulation.tape, end);
            }
        },
    };
    scenario
        .graph()
        .agents()
        .for_each(|agent| tape.close_life(agent));
    tape.other(Role::Coordinator, Body::End(end));
    tape.records
        .iter()
        .try_for_each(|record| writer.write(record))?;
    writer.finish()
}
