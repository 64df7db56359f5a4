//! The force that the wind and the current put on a hull.

use flotilla_model::{Flow, Heading, Hull, Phases, Scenario, Sea, State, Vector3};

/// The sea, with the hull that floats in it.
#[derive(Clone, Debug)]
pub(crate) struct Loads {
    pub(crate) sea: Sea,
    hull: Hull,
}

/// What the water and air do to a hull at one state, in its own frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    heading: Heading,
    force: Vector3,
}

impl Loads {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            sea: Sea::new(scenario),
            hull: scenario.dynamics().clone(),
        }
    }

    /// Fossen's relative-velocity model: the hull resists its motion through the water, not over the ground.
    #[inline(always)]
    pub(crate) fn load(&self, state: &State, phases: &Phases, seconds: f64) -> Load {
        let Flow { current, wind } = self.sea.flow_at(phases, seconds);
        let heading = Heading::from_sin_cos(phases.sin[2], phases.cos[2]);
        let apparent = heading.to_body(wind - state.velocity);
        let resistance = self
            .hull
            .resistance(heading.to_body(state.velocity - current));
        Load {
            heading,
            force: self.hull.wind_force(apparent) - resistance,
        }
    }

    /// The Earth-fixed acceleration under a load and an Earth-fixed command.
    #[inline]
    pub(crate) fn acceleration(&self, load: &Load, command: Vector3) -> Vector3 {
        load.heading.to_earth(
            self.hull
                .acceleration(load.heading.to_body(command) + load.force),
        )
    }

    /// The part of a load that the still-water model does not explain (d).
    #[inline]
    pub(crate) fn disturbance(&self, load: &Load, state: &State) -> Vector3 {
        load.heading
            .to_earth(load.force + self.hull.resistance(load.heading.to_body(state.velocity)))
    }
}
