//! What stands in for the learner's thread: it computes at once, and holds the result until it is due.

use std::time::Duration;

use flotilla_agent::{Error, Learner, LearnerFault, LearnerFaults};
use flotilla_model::scenario::{self, AgentSettings};
use flotilla_model::{Observation, PlantTime, Prediction, Purpose, RandomStream};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{LearnerStart, Learning, Mark};

use super::tape::Tape;

/// The speed of the nominal core that a throttled agent gets a share of.
const FLOPS_PER_SECOND: f64 = 2e9;

struct Held {
    sample: Observation,
    prediction: Prediction,
    due: PlantTime,
    emulated: Duration,
}

pub(super) struct VirtualLearner {
    learner: Learner,
    delays: RandomStream,
    faults: LearnerFaults,
    held: Option<Held>,
    hung: bool,
}

impl VirtualLearner {
    pub(super) fn new(
        settings: &AgentSettings,
        window: Vec<f64>,
        tape: &mut Tape,
    ) -> Result<Self, Error> {
        Ok(Self {
            learner: start(settings, window, tape)?,
            delays: RandomStream::new(settings.seed, settings.id, Purpose::Delay),
            faults: LearnerFaults::new(settings, tape.now),
            held: None,
            hung: false,
        })
    }

    pub(super) fn window(&self) -> Vec<f64> {
        self.learner.window()
    }

    #[inline]
    pub(super) fn offer(
        &mut self,
        settings: &AgentSettings,
        sample: &Observation,
        share: Option<f64>,
        tape: &mut Tape,
    ) -> Result<(), Error> {
        if self.held.is_some() || self.hung {
            return Ok(());
        }
        match self.faults.poll(sample.time) {
            Some(LearnerFault::Panic) => {
                tape.mark(Mark::on_agent(
                    Kind::LearnerPanicked,
                    sample.time,
                    settings.id,
                ));
                self.learner = start(settings, Vec::new(), tape)?;
            }
            Some(LearnerFault::Hang) => {
                tape.mark(Mark::on_agent(Kind::LearnerHung, sample.time, settings.id));
                self.hung = true;
            }
            None => {
                let prediction = self.learner.learn(sample)?;
                let computing = share.map_or(Duration::ZERO, |share| {
                    nominal_cost(&settings.learner, self.learner.samples()).div_f64(share)
                });
                let emulated = settings
                    .learner
                    .delay
                    .draw(&mut self.delays)
                    .saturating_sub(computing);
                self.held = Some(Held {
                    sample: *sample,
                    prediction,
                    due: sample.time + (computing + emulated),
                    emulated,
                });
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn release(&mut self, tape: &mut Tape) -> Option<(PlantTime, Prediction)> {
        let Held {
            sample,
            prediction,
            due,
            emulated,
        } = self.held.take_if(|held| held.due <= tape.now)?;
        if tape.is_on() {
            let learning = Learning {
                sample: Some((&sample).into()),
                prediction: Some((&prediction).into()),
                delay_ns: due.nanos() - sample.time.nanos(),
                emulated_ns: emulated.as_nanos() as u64,
                cpu_ns: 0,
            };
            tape.agent_at(due, prediction.source, Body::Learning(learning));
        }
        Some((due, prediction))
    }
}

/// Nothing is measured in virtual time, so a step's cost comes from its count of operations.
pub(crate) fn nominal_cost(learner: &scenario::Learner, samples: usize) -> Duration {
    let samples = samples as f64;
    let per_entry = if learner.refit { samples / 3.0 } else { 4.0 };
    Duration::from_secs_f64(samples * samples * per_entry / FLOPS_PER_SECOND)
}

fn start(settings: &AgentSettings, window: Vec<f64>, tape: &mut Tape) -> Result<Learner, Error> {
    let learner = Learner::new(settings, &window)?;
    tape.agent(settings.id, Body::LearnerStart(LearnerStart { window }));
    Ok(learner)
}
