//! The wind and current, and the force that they put on a hull.

use std::f64::consts::TAU;

use flotilla_model::scenario::{self, HullSettings};
use flotilla_model::{Heading, Hull, Scenario, State, Vector3};

use crate::phases::Phases;

const AIR_DENSITY: f64 = 1.224;
/// The wind's force coefficients in surge, sway and yaw.
const WIND_COEFFICIENTS: [f64; 3] = [0.6, 1.0, -0.2];

/// The Earth-fixed velocities of the water and the air at one place.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    /// The current (V).
    pub current: Vector3,
    /// The wind (W).
    pub wind: Vector3,
}

/// A steady field of wind and current, with the hull that floats in it.
#[derive(Clone, Debug)]
pub struct Sea {
    settings: scenario::Sea,
    wavenumber: f64,
    hull: Hull,
    windage: Vector3,
}

/// What the water and air do to a hull at one state, in its own frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    heading: Heading,
    force: Vector3,
}

impl Sea {
    /// A scenario's sea.
    pub fn new(scenario: &Scenario) -> Self {
        let HullSettings {
            length,
            frontal_area,
            lateral_area,
            ..
        } = scenario.hull;
        let areas = Vector3::new(frontal_area, lateral_area, lateral_area * length);
        Self {
            settings: scenario.sea.clone(),
            wavenumber: TAU / scenario.sea.wavelength,
            hull: scenario.dynamics().clone(),
            windage: 0.5 * AIR_DENSITY * areas.component_mul(&Vector3::from(WIND_COEFFICIENTS)),
        }
    }

    /// The current and wind at a position.
    pub fn flow(&self, x: f64, y: f64) -> Flow {
        self.flow_at(&Phases::new(self.angles(Vector3::new(x, y, 0.0))))
    }

    #[inline]
    pub(crate) fn angles(&self, pose: Vector3) -> [f64; 3] {
        [self.wavenumber * pose.x, self.wavenumber * pose.y, pose.z]
    }

    #[inline]
    fn flow_at(&self, Phases { sin, cos, .. }: &Phases) -> Flow {
        let scenario::Sea {
            current,
            eddy,
            wind,
            gust,
            ..
        } = self.settings;
        let (along, across) = (sin[0] * cos[1], cos[0] * sin[1]);
        Flow {
            current: Vector3::new(current[0] + eddy * along, current[1] - eddy * across, 0.0),
            wind: Vector3::new(wind[0], wind[1], 0.0) * (1.0 + gust * (along + across)),
        }
    }

    /// Fossen's relative-velocity model: the hull resists its motion through the water, not over the ground.
    #[inline(always)]
    pub(crate) fn load(&self, state: &State, phases: &Phases) -> Load {
        let Flow { current, wind } = self.flow_at(phases);
        let heading = Heading::from_sin_cos(phases.sin[2], phases.cos[2]);
        let apparent = heading.to_body(wind - state.velocity);
        let speed = (apparent.x * apparent.x + apparent.y * apparent.y).sqrt();
        let pressure = Vector3::new(
            speed * apparent.x,
            speed * apparent.y,
            apparent.x * apparent.y,
        );
        let resistance = self
            .hull
            .resistance(heading.to_body(state.velocity - current));
        Load {
            heading,
            force: self.windage.component_mul(&pressure) - resistance,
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
