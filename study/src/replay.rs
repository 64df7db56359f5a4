//! Feeds each agent's recorded inputs to the same state machine and learner, and compares the bits.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::fmt::Debug;

use flotilla_agent::{Agent, Intake, Learner};
use flotilla_model::scenario::AgentSettings;
use flotilla_model::{AgentId, Input, Observation, Scenario};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{self, Record};
use flotilla_record::Reader;
use prost::Message;

/// What a replay confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// Commands that came out bit for bit as recorded.
    pub commands: u64,
    /// Predictions that did.
    pub predictions: u64,
    /// Commands and predictions that cannot be checked, because records before them were dropped.
    pub unchecked: u64,
}

/// The first place where a replay departs from its record.
#[derive(Clone, Debug, thiserror::Error)]
#[error("agent {agent}: {difference}")]
pub struct Mismatch {
    agent: AgentId,
    difference: String,
}

/// Replays the rest of a run.
pub fn replay(reader: &mut Reader) -> Result<Replayed, Mismatch> {
    let mut replay = Replay {
        scenario: reader.scenario().clone(),
        lives: HashMap::new(),
        admitted_gaps: BTreeSet::new(),
        counts: Replayed::default(),
    };
    for record in reader {
        if let Some(Body::Mark(mark)) = &record.body
            && mark.kind() == Kind::RecordsDropped
        {
            replay.admitted_gaps.extend(AgentId::new(mark.agent));
        }
        if let Some((source, agent)) = record
            .source
            .and_then(|source| Some((source, source.agent_id()?)))
        {
            replay
                .follow(agent, source.incarnation, &record)
                .map_err(|error| Mismatch {
                    agent,
                    difference: error.to_string(),
                })?;
        }
    }
    Ok(replay.counts)
}

type Outcome = Result<(), Box<dyn std::error::Error>>;

struct Replay {
    scenario: Scenario,
    /// By agent and incarnation; `None` once a gap has ended that life's replay.
    lives: HashMap<(AgentId, u32), Option<Life>>,
    /// The agents whose next gap the record owns up to.
    admitted_gaps: BTreeSet<AgentId>,
    counts: Replayed,
}

impl Replay {
    fn follow(&mut self, agent: AgentId, incarnation: u32, record: &Record) -> Outcome {
        let slot = match self.lives.entry((agent, incarnation)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Some(Life::new(self.scenario.agent_settings(agent))?)),
        };
        if let Some(life) = slot.take_if(|life| life.next_sequence != record.sequence)
            && !self.admitted_gaps.remove(&agent)
        {
            return Err(format!(
                "its record {} is missing or out of place",
                life.next_sequence
            )
            .into());
        }
        let checked = match &record.body {
            Some(Body::Step(step)) if step.decision.is_some() => Some(&mut self.counts.commands),
            Some(Body::Learning(_)) => Some(&mut self.counts.predictions),
            _ => None,
        };
        match (checked, &slot) {
            (Some(count), Some(_)) => *count += 1,
            (Some(_), None) => self.counts.unchecked += 1,
            (None, _) => {}
        }
        slot.as_mut().map_or(Ok(()), |life| life.follow(record))
    }
}

/// One life of one agent.
struct Life {
    settings: AgentSettings,
    agent: Agent,
    learner: Option<Learner>,
    next_sequence: u64,
}

impl Life {
    fn new(settings: AgentSettings) -> Result<Self, flotilla_agent::Error> {
        Ok(Self {
            agent: Agent::new(&settings)?,
            settings,
            learner: None,
            next_sequence: 0,
        })
    }

    fn follow(&mut self, record: &Record) -> Outcome {
        self.next_sequence += 1;
        match &record.body {
            Some(Body::LearnerStart(start)) => {
                self.learner = Some(Learner::new(&self.settings, &start.window)?)
            }
            Some(Body::Learning(learning)) => self.learn(learning)?,
            Some(Body::Step(step)) => self.step(step)?,
            _ => {}
        }
        Ok(())
    }

    fn learn(&mut self, learning: &wire::Learning) -> Outcome {
        let sample = Observation::try_from(
            learning
                .sample
                .as_ref()
                .ok_or("a learning step has no sample")?,
        )?;
        let replayed = self
            .learner
            .as_mut()
            .ok_or("its learner was never started")?
            .learn(&sample)?;
        let recorded = learning
            .prediction
            .as_ref()
            .ok_or("a learning step has no prediction")?;
        compare(
            "prediction from the sample",
            sample.tick,
            recorded,
            &(&replayed).into(),
        )
    }

    fn step(&mut self, step: &wire::Step) -> Outcome {
        for input in &step.inputs {
            let input = Input::try_from(input)?;
            if self.agent.handle(&input) != Intake::Accepted {
                return Err(format!("it does not accept a recorded input: {input:?}").into());
            }
        }
        let Some(recorded) = &step.decision else {
            return Ok(());
        };
        let replayed = self
            .agent
            .decide()
            .ok_or("it has a command before any observation")?;
        while self.agent.poll_link_change().is_some() {}
        compare(
            "command",
            recorded.tick,
            recorded,
            &wire::Decision::new(&replayed, self.agent.weights()),
        )
    }
}

/// Compares encodings rather than numbers, so that 0 and −0 differ too.
fn compare<T: Message + Debug>(what: &str, tick: u64, recorded: &T, replayed: &T) -> Outcome {
    if recorded.encode_to_vec() == replayed.encode_to_vec() {
        return Ok(());
    }
    Err(format!(
        "its {what} at tick {tick} differs\n  recorded: {recorded:?}\n  replayed: {replayed:?}"
    )
    .into())
}
