//! The last half minute of the run, as the live page shows it.

use std::collections::VecDeque;

use flotilla_model::{AgentId, Scenario};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{Mark, Record};
use flotilla_record::{Frame, Joiner, SteadyErrors};
use serde::Serialize;

const SAMPLES_PER_SECOND: f64 = 20.0;
const MOST_SAMPLES: usize = 600;
/// Samples times vessels, so that a large fleet gets a shorter past.
const MOST_POSES: usize = 20_000;
const MOST_EVENTS: usize = 6;
/// How long a tick waits for the agents' records, in seconds.
const LAG: f64 = 0.3;
/// The share of recent ticks that must be late for an agent to show as late.
const OFTEN_LATE: f64 = 0.2;

#[derive(Serialize)]
pub(crate) struct Sample {
    tick: u64,
    time: f64,
    poses: Vec<[f32; 3]>,
    prediction: Option<f64>,
    bound: Option<f64>,
    consensus: Option<f64>,
    velocity: Option<f64>,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct AgentView {
    delay: Option<f64>,
    share: Option<f64>,
    throttling: &'static str,
    health: &'static str,
    #[serde(skip)]
    learner_hung: bool,
    /// The share of late ticks, forgetting over about a second.
    #[serde(skip)]
    lateness: f64,
}

pub(crate) struct View {
    joiner: Joiner,
    errors: SteadyErrors,
    rate: f64,
    samples: VecDeque<Sample>,
    pub(crate) agents: Vec<AgentView>,
    pub(crate) events: VecDeque<(f64, String)>,
}

impl View {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let rate = scenario.control.rate;
        Self {
            joiner: Joiner::new(scenario, (LAG * rate).ceil() as usize),
            errors: SteadyErrors::new(scenario),
            rate,
            samples: VecDeque::new(),
            agents: vec![
                AgentView {
                    health: "waiting",
                    ..AgentView::default()
                };
                scenario.fleet.agents
            ],
            events: VecDeque::new(),
        }
    }

    pub(crate) fn push(&mut self, record: &Record) {
        // The page can do without a malformed record.
        self.joiner.push(record).ok();
        match &record.body {
            Some(Body::Truth(_)) => {
                while let Some(frame) = self.joiner.pop_ready() {
                    self.show(&frame);
                }
            }
            Some(Body::Learning(learning)) => {
                if let Some(agent) = self.agent(record.source.unwrap_or_default().id) {
                    (agent.delay, agent.learner_hung) =
                        (Some(learning.delay_ns as f64 / 1e9), false);
                }
            }
            Some(Body::Mark(mark)) => self.mark(mark),
            _ => {}
        }
    }

    fn agent(&mut self, number: u32) -> Option<&mut AgentView> {
        self.agents.get_mut(AgentId::new(number)?.index())
    }

    fn mark(&mut self, mark: &Mark) {
        match (mark.kind(), self.agent(mark.agent)) {
            (Kind::Throttled, Some(agent)) => {
                (agent.share, agent.throttling) = (Some(mark.share), mark.throttling().name())
            }
            (Kind::LearnerHung, Some(agent)) => agent.learner_hung = true,
            _ => {}
        }
        if mark.time_ns > 0 {
            self.events
                .push_front((mark.time().seconds(), mark.to_string()));
            self.events.truncate(MOST_EVENTS);
        }
    }

    fn show(&mut self, frame: &Frame) {
        for (agent, vessel) in self.agents.iter_mut().zip(&frame.vessels) {
            agent.lateness += (f64::from(vessel.is_late(frame.tick)) - agent.lateness) / self.rate;
            agent.health = match vessel.decision {
                None => "adrift",
                Some(_) if agent.learner_hung => "learner hung",
                Some(_) if agent.lateness > OFTEN_LATE => "late",
                Some(_) => "healthy",
            };
        }
        if !frame
            .tick
            .is_multiple_of((self.rate / SAMPLES_PER_SECOND).ceil() as u64)
        {
            return;
        }
        if self.samples.len() >= MOST_SAMPLES.min(MOST_POSES / self.agents.len()) {
            self.samples.pop_front();
        }
        let errors = self.errors.push(frame);
        self.samples.push_back(Sample {
            tick: frame.tick,
            time: frame.time.seconds(),
            poses: frame
                .vessels
                .iter()
                .map(|vessel| vessel.state.pose.cast().into())
                .collect(),
            prediction: errors.and_then(|errors| errors.prediction),
            bound: errors.and_then(|errors| errors.bound),
            consensus: errors.map(|errors| errors.consensus),
            velocity: errors.map(|errors| errors.velocity),
        });
    }

    pub(crate) fn samples_since(&self, tick: u64) -> Vec<&Sample> {
        self.samples
            .iter()
            .filter(|sample| sample.tick >= tick)
            .collect()
    }
}
