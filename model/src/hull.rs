//! The rigid-body model that agents and plant both know.

use nalgebra::Matrix3;

use crate::Vector3;
use crate::scenario::HullSettings;

/// The rotation between the body frame and the Earth's (R).
#[derive(Clone, Copy, Debug)]
pub struct Heading {
    sin: f64,
    cos: f64,
}

impl Heading {
    /// The rotation for a heading in radians.
    #[inline]
    pub fn new(angle: f64) -> Self {
        // libm rather than the system's library, so that every host computes the same bits.
        let (sin, cos) = libm::sincos(angle);
        Self::from_sin_cos(sin, cos)
    }

    /// The rotation for a heading whose sine and cosine are already known.
    #[inline]
    pub fn from_sin_cos(sin: f64, cos: f64) -> Self {
        Self { sin, cos }
    }

    /// Turns an Earth-fixed vector into the body frame.
    #[inline]
    pub fn to_body(self, earth: Vector3) -> Vector3 {
        let Self { sin, cos } = self;
        Vector3::new(
            cos * earth.x + sin * earth.y,
            cos * earth.y - sin * earth.x,
            earth.z,
        )
    }

    /// Turns a body-frame vector into the Earth's.
    #[inline]
    pub fn to_earth(self, body: Vector3) -> Vector3 {
        Self {
            sin: -self.sin,
            ..self
        }
        .to_body(body)
    }
}

/// A fully actuated surface vessel with linear damping.
#[derive(Clone, Debug)]
pub struct Hull {
    mass: Matrix3<f64>,
    inverse_mass: Matrix3<f64>,
    damping: Matrix3<f64>,
}

impl Hull {
    /// The hull with these parameters, or `None` unless its mass matrix is symmetric and positive definite.
    pub(crate) fn new(settings: &HullSettings) -> Option<Self> {
        let from_rows = |rows: [[f64; 3]; 3]| Matrix3::from_fn(|row, column| rows[row][column]);
        let mass = from_rows(settings.mass);
        let inverse_mass = mass
            .cholesky()
            .filter(|_| mass == mass.transpose())?
            .inverse();
        Some(Self {
            mass,
            inverse_mass,
            damping: from_rows(settings.damping),
        })
    }

    /// The body-frame force that gives a body-frame acceleration (M_b a).
    #[inline]
    pub fn inertia(&self, acceleration: Vector3) -> Vector3 {
        self.mass * acceleration
    }

    /// The body-frame acceleration that a body-frame force gives (M_b⁻¹ f).
    #[inline]
    pub fn acceleration(&self, force: Vector3) -> Vector3 {
        self.inverse_mass * force
    }

    /// The body-frame force needed to hold a body velocity ν constant in the Earth's frame:
    /// (C_b(ν) + D − M_b S(r)) ν.
    #[inline(always)]
    pub fn resistance(&self, velocity: Vector3) -> Vector3 {
        let momentum = self.mass * velocity;
        let [surge, sway, turn_rate] = velocity.into();
        let coriolis = Vector3::new(
            -momentum.y * turn_rate,
            momentum.x * turn_rate,
            momentum.y * surge - momentum.x * sway,
        );
        let turning = Vector3::new(-turn_rate * sway, turn_rate * surge, 0.0);
        coriolis + self.damping * velocity - self.mass * turning
    }
}
