//! Where in the formation a vessel belongs.

use crate::{PlantTime, Route, State, Vector3, Waypoint};

/// One vessel's place in the formation, which moves along the route.
#[derive(Clone, Debug)]
pub struct Slot {
    route: Option<Route>,
    offset: Vector3,
}

impl Slot {
    pub(crate) fn new(route: Option<Route>, offset: Vector3) -> Self {
        Self { route, offset }
    }

    /// Whether there is a route. With none, the fleet may come to rest anywhere.
    pub fn is_on_route(&self) -> bool {
        self.route.is_some()
    }

    /// Where the slot is at `time`.
    #[inline]
    pub fn at(&self, time: PlantTime) -> Waypoint {
        let mut waypoint = Waypoint::on(self.route, time);
        waypoint.state.pose += self.offset;
        waypoint
    }

    /// The point of a vessel in this state that belongs in the slot.
    #[inline]
    pub fn steered_point(&self, vessel: &State) -> State {
        *vessel
    }
}
