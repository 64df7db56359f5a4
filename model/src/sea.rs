//! The wind and the current.

use std::f64::consts::TAU;

use crate::{Phases, PlantTime, Scenario, Vector3, scenario};

/// The Earth-fixed velocities of the water and the air at one place.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    /// The current (V).
    pub current: Vector3,
    /// The wind (W).
    pub wind: Vector3,
}

/// A field of wind and current.
#[derive(Clone, Debug)]
pub struct Sea {
    settings: scenario::Sea,
    wavenumber: f64,
}

impl Sea {
    /// A scenario's sea.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            settings: scenario.sea.clone(),
            wavenumber: TAU / scenario.sea.wavelength,
        }
    }

    /// The current and wind at a position and a time.
    pub fn flow(&self, x: f64, y: f64, time: PlantTime) -> Flow {
        self.flow_at(
            &Phases::new(self.angles(Vector3::new(x, y, 0.0))),
            time.seconds(),
        )
    }

    /// The angles of a pose's [`Phases`].
    #[inline]
    pub fn angles(&self, pose: Vector3) -> [f64; 3] {
        [self.wavenumber * pose.x, self.wavenumber * pose.y, pose.z]
    }

    /// The current and wind where the phases are these, `seconds` into the run.
    #[inline]
    pub fn flow_at(&self, Phases { sin, cos, .. }: &Phases, seconds: f64) -> Flow {
        let scenario::Sea {
            mut current,
            eddy,
            wind,
            gust,
            ..
        } = self.settings;
        if let (Some(tide), Some(period)) = (self.settings.tide, self.settings.tide_period) {
            let flood = libm::sin(TAU * seconds / period);
            current = [0, 1].map(|axis| current[axis] + tide[axis] * flood);
        }
        let (along, across) = (sin[0] * cos[1], cos[0] * sin[1]);
        Flow {
            current: Vector3::new(current[0] + eddy * along, current[1] - eddy * across, 0.0),
            wind: Vector3::new(wind[0], wind[1], 0.0) * (1.0 + gust * (along + across)),
        }
    }
}
