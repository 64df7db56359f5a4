//! The plant's state machine: commands go in with their plant time, and observations come out.

use std::collections::VecDeque;
use std::time::Duration;

use flotilla_model::{
    AgentId, Diverged, Observation, PlantTime, Purpose, RandomStream, Scenario, State, Timeline,
    Vector3,
};
use flotilla_proto::wire::Mark;
use flotilla_proto::wire::mark::Kind;

use crate::loads::Loads;
use crate::vessel::Vessel;

#[derive(Debug)]
struct Berth {
    vessel: Vessel,
    noise: RandomStream,
    /// When its force falls to zero, unless it already has.
    command_expires: Option<PlantTime>,
}

/// The whole fleet's physics, one tick at a time. Its methods panic on an agent outside the fleet.
#[derive(Debug)]
pub struct Plant {
    sea: Loads,
    noise: f64,
    timeline: Timeline,
    command_timeout: Duration,
    tick: u64,
    berths: Vec<Berth>,
    marks: VecDeque<Mark>,
}

impl Plant {
    /// The fleet at its first tick.
    pub fn new(scenario: &Scenario) -> Self {
        let (sea, command_timeout) = (Loads::new(scenario), scenario.command_timeout());
        let berth = |agent| Berth {
            vessel: Vessel::new(scenario.initial_state(agent), &sea),
            noise: RandomStream::new(scenario.seed, agent, Purpose::Noise),
            command_expires: Some(PlantTime::ZERO + command_timeout),
        };
        let berths = scenario.graph().agents().map(berth).collect();
        Self {
            sea,
            noise: scenario.sea.noise,
            timeline: scenario.timeline(),
            command_timeout,
            tick: 0,
            berths,
            marks: VecDeque::new(),
        }
    }

    /// The present tick.
    pub fn tick(&self) -> u64 {
        self.tick
    }

    /// When the present tick began.
    pub fn now(&self) -> PlantTime {
        self.timeline.time_of(self.tick)
    }

    /// A vessel's state.
    pub fn state(&self, agent: AgentId) -> State {
        self.berths[agent.index()].vessel.state
    }

    /// The force that a vessel is held under.
    pub fn force(&self, agent: AgentId) -> Vector3 {
        self.berths[agent.index()].vessel.force
    }

    /// Reads a vessel's sensors, once at the start of each tick. The true disturbance comes second.
    pub fn observe(&mut self, agent: AgentId) -> (Observation, Vector3) {
        let (tick, time) = (self.tick, self.now());
        let Berth { vessel, noise, .. } = &mut self.berths[agent.index()];
        let truth = vessel.disturbance(&self.sea);
        let disturbance = truth.map(|entry| entry + noise.uniform(-self.noise, self.noise));
        (
            Observation {
                tick,
                time,
                state: vessel.state,
                disturbance,
            },
            truth,
        )
    }

    /// Holds `force` on a vessel from `arrival` on, or from the next tick if that comes first.
    pub fn handle_command(&mut self, agent: AgentId, force: Vector3, arrival: PlantTime) {
        let arrival = arrival.clamp(self.now(), self.timeline.time_of(self.tick + 1));
        let berth = &mut self.berths[agent.index()];
        berth.vessel.advance_to(arrival, &self.sea);
        berth.vessel.force = force;
        if berth
            .command_expires
            .replace(arrival + self.command_timeout)
            .is_none()
        {
            self.marks
                .push_back(Mark::on_agent(Kind::CommandsResumed, arrival, agent));
        }
    }

    /// Moves every vessel on to the next tick.
    pub fn advance(&mut self) -> Result<(), Diverged> {
        self.tick += 1;
        let time = self.now();
        for (index, berth) in self.berths.iter_mut().enumerate() {
            let agent = AgentId::from_index(index);
            berth.vessel.advance_to(time, &self.sea);
            Diverged::check(agent, time, &berth.vessel.state)?;
            if berth
                .command_expires
                .take_if(|expiry| *expiry <= time)
                .is_some()
            {
                berth.vessel.force = Vector3::zeros();
                self.marks
                    .push_back(Mark::on_agent(Kind::CommandsStopped, time, agent));
            }
        }
        Ok(())
    }

    /// The next vessel whose commands have stopped or resumed.
    pub fn poll_mark(&mut self) -> Option<Mark> {
        self.marks.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STILL_WATER: &str = "
        fleet = { agents = 1, initial = [[0, 0, 0, 0, 0, 0]] }
        sea = { current = [0, 0], eddy = 0, wind = [0, 0] }
        hull = { mass = [[2, 0, 0], [0, 2, 0], [0, 0, 1]], damping = [[0, 0, 0], [0, 0, 0], [0, 0, 0]], frontal_area = 0 }";

    fn pushed_at(seconds: f64) -> (Plant, AgentId) {
        let (mut plant, agent) = (
            Plant::new(&Scenario::from_toml(STILL_WATER).unwrap()),
            AgentId::from_index(0),
        );
        plant.handle_command(
            agent,
            Vector3::new(4.0, 0.0, 0.0),
            PlantTime::from_seconds(seconds),
        );
        (plant, agent)
    }

    #[test]
    fn a_command_acts_from_its_arrival_on_the_scenarios_hull() {
        let (mut plant, agent) = pushed_at(0.002);
        plant.advance().unwrap();
        assert!((plant.state(agent).velocity.x - 2.0 * 0.003).abs() < 1e-15);
    }

    #[test]
    fn the_force_is_zero_after_the_timeout() {
        let (mut plant, agent) = pushed_at(0.0);
        (0..200).for_each(|_| plant.advance().unwrap());
        assert!((plant.state(agent).velocity.x - 2.0 * 0.5).abs() < 1e-12);
        let mark = plant.poll_mark().unwrap();
        assert_eq!(
            (mark.kind(), mark.time().seconds()),
            (Kind::CommandsStopped, 0.5)
        );
    }
}
