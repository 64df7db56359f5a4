//! The path that the whole fleet knows and follows.

use serde::Serialize;

use crate::{PlantTime, State, Vector3};

/// A circle through the origin, followed anticlockwise with the bow forward (ϱ).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// The circle's radius in metres.
    pub radius: f64,
    /// The speed along it in metres a second.
    pub speed: f64,
}

/// Where the route is at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Waypoint {
    /// Its pose and velocity.
    pub state: State,
    /// Its acceleration.
    pub acceleration: Vector3,
}

impl Waypoint {
    /// The point that `route` has reached at `time`; with no route, the origin at rest.
    #[inline]
    pub fn on(route: Option<Route>, time: PlantTime) -> Self {
        let Some(Route { radius, speed }) = route else {
            return Self::default();
        };
        let turn_rate = speed / radius;
        let angle = turn_rate * time.seconds();
        let (sin, cos) = libm::sincos(angle);
        Self {
            state: State {
                pose: Vector3::new(radius * sin, radius * (1.0 - cos), angle),
                velocity: Vector3::new(speed * cos, speed * sin, turn_rate),
            },
            acceleration: Vector3::new(-sin, cos, 0.0) * (speed * turn_rate),
        }
    }
}
