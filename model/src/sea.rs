//! The wind and the current.

use std::f64::consts::TAU;

use crate::{Phases, Scenario, Vector3, scenario};

/// The Earth-fixed velocities of the water and the air at one place.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    /// The current (V).
    pub current: Vector3,
    /// The wind (W).
    pub wind: Vector3,
}

/// A steady field of wind and current.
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

    /// The current and wind at a position.
    pub fn flow(&self, x: f64, y: f64) -> Flow {
        self.flow_at(&Phases::new(self.angles(Vector3::new(x, y, 0.0))))
    }

    /// The angles of a pose's [`Phases`].
    #[inline]
    pub fn angles(&self, pose: Vector3) -> [f64; 3] {
        [self.wavenumber * pose.x, self.wavenumber * pose.y, pose.z]
    }

    /// The current and wind where the phases are these.
    #[inline]
    pub fn flow_at(&self, Phases { sin, cos, .. }: &Phases) -> Flow {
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
}
