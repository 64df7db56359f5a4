//! Puts everything into the record once and in order, and counts what never came.

use flotilla_model::Scenario;
use flotilla_net::{Outbox, random_id, wall_ns};
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{End, Mark, Record, Role, Source, Telemetry, Truth};
use flotilla_record::{Error, Reader, RunFolder, Writer, header};
use prost::Message;

use crate::config::Config;
use crate::error::Error as StartError;
use crate::history::History;

pub(crate) struct Recorder {
    pub(crate) run_id: String,
    pub(crate) history: History,
    /// Gone once the record is closed or a write has failed.
    writer: Option<Writer>,
    failure: Option<Error>,
    own: Source,
    own_logs: Outbox,
}

impl Recorder {
    pub(crate) fn open(config: &Config, own_logs: Outbox) -> Result<Self, StartError> {
        let Config {
            scenario,
            folder,
            name,
            ..
        } = config;
        let mut history = History::new(scenario);
        let resumed = folder.record().exists();
        let (run_id, writer) = if resumed {
            (
                unfinished_run_id(folder, scenario)?,
                Writer::resume(folder, |record| drop(history.learn(record)))?,
            )
        } else {
            let run_id = random_id().map_err(StartError::Entropy)?;
            let mut header = header(&run_id, name, scenario, false);
            header.outside_plant = config.outside_plant.is_some();
            let writer = Writer::create(folder, header, wall_ns())?;
            (run_id, writer)
        };
        let own = Source::of(
            Role::Coordinator,
            history.last_incarnation(Role::Coordinator, 0) + 1,
        );
        let mut recorder = Self {
            run_id,
            history,
            writer: Some(writer),
            failure: None,
            own,
            own_logs,
        };
        if resumed {
            recorder.mark(Mark::new(Kind::CoordinatorResumed, recorder.history.now()));
        }
        Ok(recorder)
    }

    fn write(&mut self, record: &Record) {
        self.attempt(|writer| writer.write(record));
        if let Some(split) = self.history.learn(record) {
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
            flotilla_net::announce(&mark);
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
                ..Mark::new(Kind::RecordsDropped, self.history.now())
            });
        }
    }

    /// Counts what an agent's last records, which never came, are known to have held.
    pub(crate) fn count_lost_tail(&mut self, source: Source) {
        self.count_gap(source, self.history.unrecorded_ticks(source));
    }

    /// Ticks come on the plant's own stream, so they are kept apart from plant-sim's telemetry as incarnation 0.
    pub(crate) fn truth(&mut self, truth: Truth) {
        let source = Source::of(Role::Plant, 0);
        self.count_gap(source, truth.tick - self.history.next_tick);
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
            let Some(missing) = sequence.checked_sub(self.history.next_sequence(source)) else {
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
        self.write_own(Body::Usage(flotilla_net::usage::of_process()));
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

#[cfg(test)]
mod tests {
    use flotilla_model::AgentId;
    use flotilla_proto::wire::{Decision, Step, VesselTruth};
    use flotilla_record::Summary;

    use super::*;

    fn decisions(ticks: std::ops::Range<u64>) -> Telemetry {
        let step = |tick| {
            let decision = Decision {
                tick,
                force: vec![0.0; 3],
                estimate: vec![0.0; 3],
                ..Decision::default()
            };
            let body = Body::Step(Step {
                decision: Some(decision),
                ..Step::default()
            });
            Record {
                body: Some(body),
                ..Record::default()
            }
            .encode_to_vec()
        };
        Telemetry {
            first_sequence: ticks.start,
            records: ticks.map(step).collect(),
            sent_ns: 0,
        }
    }

    #[test]
    fn repeats_are_written_once_and_both_a_gap_and_a_lost_tail_are_counted() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = RunFolder::at(scratch.path());
        let scenario = Scenario::from_toml("fleet.agents = 1").unwrap();
        let config = Config::new(scenario, String::new(), folder.clone());
        let mut recorder = Recorder::open(&config, Outbox::default()).unwrap();
        let agent = Source::agent(AgentId::from_index(0), 1);
        for ticks in [0..5, 3..8, 11..20] {
            recorder.telemetry(agent, &decisions(ticks), 0);
        }
        for tick in 0..100 {
            let vessel = VesselTruth {
                state: vec![0.0; 6],
                late: Some(tick >= 60),
                ..VesselTruth::default()
            };
            recorder.truth(Truth {
                tick,
                vessels: vec![vessel],
            });
        }
        recorder.count_lost_tail(agent);
        recorder.close(End::complete()).unwrap();

        let open = || Reader::open(&folder).unwrap();
        assert_eq!(
            open().filter(|record| record.source == Some(agent)).count(),
            8 + 9
        );
        assert_eq!(Summary::of(&mut open()).dropped_records, 3 + 40);
    }
}
