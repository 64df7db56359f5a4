//! What an agent knows of one neighbour, and whether it still hears it.

use flotilla_model::{AgentId, PlantTime, Slot};

use crate::control::Deviation;

#[derive(Debug)]
pub(crate) struct Neighbour {
    pub(crate) id: AgentId,
    pub(crate) slot: Slot,
    newest: Option<(PlantTime, Deviation)>,
    /// A neighbour not yet heard is only lost once it has had the time-out to speak.
    pub(crate) lost: bool,
}

impl Neighbour {
    pub(crate) fn new(id: AgentId, slot: Slot) -> Self {
        Self {
            id,
            slot,
            newest: None,
            lost: false,
        }
    }

    /// Keeps a state, unless it is no newer than the one held.
    #[inline]
    pub(crate) fn hear(&mut self, time: PlantTime, deviation: Deviation) -> bool {
        let is_newer = self.newest.as_ref().is_none_or(|(held, _)| time > *held);
        if is_newer {
            self.newest = Some((time, deviation));
        }
        is_newer
    }

    /// Its state advanced to `now`, unless that is more than `timeout` seconds away.
    #[inline]
    pub(crate) fn at(&mut self, now: PlantTime, timeout: f64) -> Option<Deviation> {
        let (time, deviation) = self.newest.as_ref()?;
        let age = now.seconds_since(*time);
        if age < -timeout {
            // Kept, a state from the far future would make every true one look old.
            self.newest = None;
            return None;
        }
        (age <= timeout).then(|| deviation.coasted(age))
    }
}
