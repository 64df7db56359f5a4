//! A learner and a fusion called `tally`, which count things and show the counts in the estimate,
//! in millinewtons: the fusion's ticks, the learner's samples, and the notes that it has heard.

use std::any::Any;
use std::sync::Arc;

use flotilla::*;

#[derive(Clone, Default)]
struct Heard {
    neighbours: Vec<AgentId>,
    samples: u32,
    notes: u32,
}

impl Model for Heard {}

impl Learner for Heard {
    fn learn(&mut self, task: &Task<'_>) -> Lesson {
        let is_genuine =
            |note: &&Note| note.bytes == [note.neighbour.number() as u8, task.agent.number() as u8];
        self.notes += task.notes.iter().filter(is_genuine).count() as u32;
        self.samples += task.samples.len() as u32;
        let note = |&other: &AgentId| {
            Note::new(other, vec![task.agent.number() as u8, other.number() as u8])
        };
        let mut lesson = Lesson::default();
        lesson.notes = self.neighbours.iter().map(note).collect();
        lesson.model = Some(Arc::new(self.clone()));
        lesson
    }

    fn takes_every_sample(&self) -> bool {
        true
    }

    fn save(&self) -> Vec<u8> {
        self.samples.to_le_bytes().into()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Error> {
        self.samples = u32::from_le_bytes(saved.try_into()?);
        Ok(())
    }
}

struct Ticks(u32);

impl Fusion for Ticks {
    fn fuse(&mut self, evidence: &Evidence<'_>, _: &mut [f64]) -> Estimate {
        self.0 += 1;
        let heard = evidence
            .model
            .and_then(|model| (model as &dyn Any).downcast_ref::<Heard>());
        let (samples, notes) = heard.map_or((0, 0), |heard| (heard.samples, heard.notes));
        Estimate::new(Vector3::new(self.0.into(), samples.into(), notes.into()) / 1000.0)
    }

    fn save(&self) -> Vec<u8> {
        self.0.to_le_bytes().into()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Error> {
        self.0 = u32::from_le_bytes(saved.try_into()?);
        Ok(())
    }
}

pub(crate) fn add(registry: Registry) -> Registry {
    registry
        .fusion("tally", |_| Ok(Ticks(0)))
        .learner("tally", |settings| {
            let neighbours = settings.neighbours.iter().map(|(id, _)| *id).collect();
            Ok(Heard {
                neighbours,
                ..Heard::default()
            })
        })
}
