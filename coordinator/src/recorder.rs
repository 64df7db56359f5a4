//! Puts everything into the record once and in order, and knows what the record says so far.

use std::collections::{BTreeMap, HashMap};

use flotilla_model::{AgentId, PlantTime, Scenario, Timeline};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{End, Mark, Record, Role, Source, Telemetry, Truth};
use flotilla_proto::{Outbox, random_id, wall_ns};
use flotilla_record::{Error, Reader, RunFolder, SplitWatch, Writer, header};
use prost::Message;

use crate::Config;
use crate::live::View;

/// What the record says so far. A restarted coordinator rebuilds it by reading the record.
pub(crate) struct Knowledge {
    timeline: Timeline,
    pub(crate) splits: SplitWatch,
    pub(crate) view: View,
    next_sequences: HashMap<Source, u64>,
    pub(crate) next_tick: u64,
    /// Each vessel's newest heading.
    pub(crate) headings: Vec<f64>,
    pub(crate) shares: BTreeMap<AgentId, f64>,
}

impl Knowledge {
    fn new(scenario: &Scenario) -> Self {
        Self {
            timeline: scenario.timeline(),
            splits: SplitWatch::new(scenario.graph()),
            view: View::new(scenario),
            next_sequences: HashMap::new(),
            next_tick: 0,
            headings: Vec::new(),
            shares: scenario
                .graph()
                .agents()
                .filter_map(|agent| Some((agent, scenario.cpu_share(agent)?)))
                .collect(),
        }
    }

    /// Returns a further mark if the record has just shown the fleet to split or merge.
    fn learn(&mut self, record: &Record) -> Option<Mark> {
        self.next_sequences.insert(
            record.source.unwrap_or_default(),
            record.sequence.saturating_add(1),
        );
        self.view.push(record);
        match record.body.as_ref()? {
            Body::Truth(truth) => {
                self.next_tick = truth.tick + 1;
                self.headings = truth
                    .vessels
                    .iter()
                    .filter_map(|vessel| vessel.state.get(2).copied())
                    .collect();
                None
            }
            Body::Mark(mark) if mark.kind() == Kind::Throttled => {
                self.shares.insert(AgentId::new(mark.agent)?, mark.share);
                None
            }
            Body::Mark(mark) => self.splits.push(mark),
            _ => None,
        }
    }

    /// The plant's time, as far as the record has come.
    pub(crate) fn now(&self) -> PlantTime {
        self.timeline.time_of(self.next_tick)
    }

    pub(crate) fn next_sequence(&self, source: Source) -> u64 {
        self.next_sequences
            .get(&source)
            .copied()
            .unwrap_or_default()
    }

    pub(crate) fn last_incarnation(&self, role: Role, id: u32) -> u32 {
        let lives = self
            .next_sequences
            .keys()
            .filter(|source| source.role() == role && source.id == id);
        lives
            .map(|source| source.incarnation)
            .max()
            .unwrap_or_default()
    }
}

pub(crate) struct Recorder {
    pub(crate) run_id: String,
    pub(crate) known: Knowledge,
    /// Gone once the record is closed or a write has failed.
    writer: Option<Writer>,
    failure: Option<Error>,
    own: Source,
    own_logs: Outbox,
}

impl Recorder {
    pub(crate) fn open(config: &Config, own_logs: Outbox) -> Result<Self, crate::Error> {
        let Config {
            scenario,
            folder,
            name,
            ..
        } = config;
        let mut known = Knowledge::new(scenario);
        let resumed = folder.record().exists();
        let (run_id, writer) = if resumed {
            (
                unfinished_run_id(folder, scenario)?,
                Writer::resume(folder, |record| drop(known.learn(record)))?,
            )
        } else {
            let run_id = random_id().map_err(crate::Error::Entropy)?;
            let mut header = header(&run_id, name, scenario, false);
            header.outside_plant = config.outside_plant.is_some();
            let writer = Writer::create(folder, header, wall_ns())?;
            (run_id, writer)
        };
        let own = Source::of(
            Role::Coordinator,
            known.last_incarnation(Role::Coordinator, 0) + 1,
        );
        let mut recorder = Self {
            run_id,
            known,
            writer: Some(writer),
            failure: None,
            own,
            own_logs,
        };
        if resumed {
            recorder.mark(Mark::new(Kind::CoordinatorResumed, recorder.known.now()));
        }
        Ok(recorder)
    }

    fn write(&mut self, record: &Record) {
        self.attempt(|writer| writer.write(record));
        if let Some(split) = self.known.learn(record) {
            self.mark(split);
        }
    }

    fn attempt(&mut self, action: impl FnOnce(&mut Writer) -> Result<(), Error>) {
        if let Some(Err(error)) = self.writer.as_mut().map(action) {
            (self.writer, self.failure) = (None, Some(error));
        }
    }

    pub(crate) fn write_own(&mut self, body: Body) {
        self.write(&Record {
            source: Some(self.own),
            sequence: 0,
            wall_ns: wall_ns(),
            body: Some(body),
        });
    }

    pub(crate) fn mark(&mut self, mark: Mark) {
        if self.writer.is_some() {
            mark.announce();
            self.write_own(Body::Mark(mark));
        }
    }

    fn count_gap(&mut self, source: Source, count: u64) {
        if count > 0 {
            let detail = format!("they came from {source}");
            self.mark(Mark {
                agent: source.id,
                count,
                detail,
                ..Mark::new(Kind::RecordsDropped, self.known.now())
            });
        }
    }

    /// Ticks come on the plant's own stream, so they are kept apart from plant-sim's telemetry as incarnation 0.
    pub(crate) fn truth(&mut self, truth: Truth) {
        let source = Source::of(Role::Plant, 0);
        self.count_gap(source, truth.tick - self.known.next_tick);
        self.write(&Record {
            source: Some(source),
            sequence: truth.tick,
            wall_ns: wall_ns(),
            body: Some(Body::Truth(truth)),
        });
    }

    /// Writes what is new in a batch. `clock_offset` takes the sender's clock to this one.
    pub(crate) fn telemetry(&mut self, source: Source, batch: &Telemetry, clock_offset: i64) {
        for (position, bytes) in batch.records.iter().enumerate() {
            let sequence = batch.first_sequence.saturating_add(position as u64);
            let Some(missing) = sequence.checked_sub(self.known.next_sequence(source)) else {
                continue;
            };
            // One that is refused here shows up as a gap before the next.
            let Some(record) = Record::decode(&**bytes).ok().filter(is_telemetry) else {
                continue;
            };
            self.count_gap(source, missing);
            let wall_ns = record.wall_ns.saturating_add_signed(clock_offset);
            self.write(&Record {
                source: Some(source),
                sequence,
                wall_ns,
                ..record
            });
        }
    }

    fn write_own_logs(&mut self) {
        while let Some(batch) = self.own_logs.batch_from(0) {
            self.own_logs
                .release_before(batch.first_sequence + batch.records.len() as u64);
            for record in batch
                .records
                .iter()
                .filter_map(|bytes| Record::decode(&**bytes).ok())
            {
                self.write(&Record {
                    source: Some(self.own),
                    ..record
                });
            }
        }
    }

    /// Puts everything so far on disk.
    pub(crate) fn flush(&mut self) -> Result<(), &Error> {
        self.write_own_logs();
        self.attempt(Writer::flush);
        self.failure.as_ref().map_or(Ok(()), Err)
    }

    pub(crate) fn close(&mut self, end: End) -> Result<(), Error> {
        self.write_own_logs();
        self.write_own(Body::Usage(flotilla_proto::usage::of_process()));
        self.write_own(Body::End(end));
        self.writer.take().map_or(Ok(()), Writer::finish)?;
        self.failure.take().map_or(Ok(()), Err)
    }
}

fn is_telemetry(record: &Record) -> bool {
    !matches!(
        record.body,
        Some(Body::Header(_) | Body::Truth(_) | Body::End(_))
    )
}

/// The id of the run in `folder`, provided that it is this scenario's and never ended.
fn unfinished_run_id(folder: &RunFolder, scenario: &Scenario) -> Result<String, Error> {
    let taken = || Error::Exists(folder.path().to_owned());
    let mut reader = Reader::open(folder).map_err(|_| taken())?;
    let header = reader.header().clone();
    let is_ours = !header.simulated && header.scenario == scenario.to_toml();
    if !is_ours || reader.any(|record| matches!(record.body, Some(Body::End(_)))) {
        return Err(taken());
    }
    Ok(header.run_id)
}
