//! `fossen`, the built-in plant: Fossen's manoeuvring model of the scenario's hull in its sea.

use std::time::Duration;

use flotilla_model::{AgentId, Command, Diverged, PlantTime, Scenario, Truth};
use flotilla_parts::{Error, Plant, PlantSettings};

use crate::loads::Loads;
use crate::vessel::Vessel;

pub(crate) struct Fossen {
    loads: Loads,
    vessels: Vec<Vessel>,
    now: PlantTime,
}

impl Fossen {
    pub(crate) fn new(settings: &PlantSettings) -> Result<Self, Error> {
        let loads = Loads::new(&Scenario::from_toml(&settings.scenario())?);
        Ok(Self {
            vessels: settings
                .starts
                .iter()
                .map(|&start| Vessel::new(start, &loads))
                .collect(),
            loads,
            now: PlantTime::ZERO,
        })
    }
}

impl Plant for Fossen {
    fn apply(&mut self, vessel: AgentId, command: &Command, arrival: PlantTime) {
        let vessel = &mut self.vessels[vessel.index()];
        vessel.advance_to(arrival, &self.loads);
        vessel.force = command.force;
    }

    /// Each vessel has had its commands as they arrived.
    fn step(&mut self, _: &[Command], seconds: f64) -> Result<(), Error> {
        self.now = self.now + Duration::from_nanos(PlantTime::from_seconds(seconds).nanos());
        for (index, vessel) in self.vessels.iter_mut().enumerate() {
            vessel.advance_to(self.now, &self.loads);
            Diverged::check(AgentId::from_index(index), self.now, &vessel.state)?;
        }
        Ok(())
    }

    fn truth(&mut self, vessel: AgentId) -> Option<Truth> {
        let vessel = &self.vessels[vessel.index()];
        let mut truth = Truth::new(vessel.state);
        truth.disturbance = Some(vessel.disturbance(&self.loads));
        Some(truth)
    }
}
