//! The scenario's sensors, which read the truth of any plant that has none of its own.

use flotilla_model::{AgentId, Purpose, RandomStream, Reading, Scenario, Truth};

/// One vessel's sensors.
pub(crate) struct Sensors {
    noise: f64,
    random: RandomStream,
}

impl Sensors {
    pub(crate) fn new(scenario: &Scenario, agent: AgentId) -> Self {
        Self {
            noise: scenario.sea.noise,
            random: RandomStream::new(scenario.seed, agent, Purpose::Noise),
        }
    }

    #[inline]
    pub(crate) fn read(&mut self, truth: &Truth) -> Reading {
        let mut reading = Reading::of_state(&truth.state);
        reading.disturbance = (truth.disturbance)
            .map(|truth| truth.map(|entry| entry + self.random.uniform(-self.noise, self.noise)));
        reading
    }
}
