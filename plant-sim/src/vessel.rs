//! One vessel's motion under a held force.

use flotilla_model::{Phases, PlantTime, State, Vector3};

use crate::loads::{Load, Loads};

#[derive(Debug)]
pub(crate) struct Vessel {
    pub(crate) state: State,
    pub(crate) force: Vector3,
    time: PlantTime,
    /// These two are at `state`, where both the sensor and the next step need them.
    phases: Phases,
    load: Load,
}

impl Vessel {
    pub(crate) fn new(state: State, loads: &Loads) -> Self {
        let phases = Phases::new(loads.sea.angles(state.pose));
        Self {
            state,
            force: Vector3::zeros(),
            time: PlantTime::ZERO,
            phases,
            load: loads.load(&state, &phases, 0.0),
        }
    }

    pub(crate) fn disturbance(&self, loads: &Loads) -> Vector3 {
        loads.disturbance(&self.load, &self.state)
    }

    /// One classical Runge-Kutta step, unless the vessel is already there.
    #[inline]
    pub(crate) fn advance_to(&mut self, time: PlantTime, loads: &Loads) {
        if time <= self.time {
            return;
        }
        let step = time.seconds_since(self.time);
        let along = |rate: State, span: f64| State {
            pose: self.state.pose + rate.pose * span,
            velocity: self.state.velocity + rate.velocity * span,
        };
        let rate_under = |state: State, load: &Load| State {
            pose: state.velocity,
            velocity: loads.acceleration(load, self.force),
        };
        let rate_at = |state: State, span: f64| {
            rate_under(
                state,
                &loads.load(
                    &state,
                    &self.phases.turned_to(loads.sea.angles(state.pose)),
                    self.time.seconds() + span,
                ),
            )
        };
        let first = rate_under(self.state, &self.load);
        let second = rate_at(along(first, step / 2.0), step / 2.0);
        let third = rate_at(along(second, step / 2.0), step / 2.0);
        let fourth = rate_at(along(third, step), step);
        let middle = second + third;
        self.state = along(first + middle + middle + fourth, step / 6.0);
        self.phases = Phases::new(loads.sea.angles(self.state.pose));
        self.load = loads.load(&self.state, &self.phases, time.seconds());
        self.time = time;
    }
}
