//! Latitude and longitude as metres, for the bridge to ROS 2.

use flotilla_model::Origin;
use pyo3::prelude::*;

/// The metres east and north of `origin` of a place on the WGS 84 ellipsoid.
#[pyfunction]
pub(crate) fn to_local(origin: [f64; 2], place: [f64; 2]) -> (f64, f64) {
    Origin::new(origin).to_local(place).into()
}
