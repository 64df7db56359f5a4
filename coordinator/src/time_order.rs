//! Puts records in order of time, though each process sends its own in batches.

use std::collections::HashMap;

use flotilla_proto::wire::{Record, Role, Source};

/// Records that wait for those of slower processes.
#[derive(Default)]
pub(crate) struct TimeOrder {
    waiting: Vec<Record>,
    newest_ns: HashMap<Source, u64>,
}

impl TimeOrder {
    /// Replay needs a process's records in their own order, so none is stamped before the one before it.
    pub(crate) fn push(&mut self, mut record: Record) {
        let source = record.source.unwrap_or_default();
        if source.role() != Role::Coordinator {
            let newest_ns = self.newest_ns.entry(source).or_default();
            record.wall_ns = record.wall_ns.max(*newest_ns);
            *newest_ns = record.wall_ns;
        }
        self.waiting.push(record);
    }

    /// The records up to this instant, the earliest first.
    pub(crate) fn take_until(&mut self, wall_ns: u64) -> impl Iterator<Item = Record> {
        self.waiting.sort_by_cached_key(|record| record.wall_ns);
        let due = (self.waiting).partition_point(|record| record.wall_ns <= wall_ns);
        self.waiting.drain(..due)
    }
}

#[cfg(test)]
mod tests {
    use flotilla_model::AgentId;

    use super::*;

    #[test]
    fn processes_are_interleaved_and_each_keeps_its_own_order() {
        let mut order = TimeOrder::default();
        for (index, stamps) in [[10, 30, 29, 50], [5, 20, 40, 60]].into_iter().enumerate() {
            for (wall_ns, sequence) in stamps.into_iter().zip(0..) {
                order.push(Record {
                    source: Some(Source::agent(AgentId::from_index(index), 1)),
                    sequence,
                    wall_ns,
                    body: None,
                });
            }
        }
        let taken: Vec<_> = order
            .take_until(40)
            .map(|record| (record.wall_ns, record.sequence))
            .collect();
        assert_eq!(taken, [(5, 0), (10, 0), (20, 1), (30, 1), (30, 2), (40, 2)]);
        assert_eq!(order.take_until(u64::MAX).count(), 2);
    }
}
