//! The adjoint system and the control law that tracks it.

use flotilla_model::scenario::{AgentSettings, Control, Switching};
use flotilla_model::{Heading, Hull, State, Vector3};

use crate::ErrorModel;

/// A vessel and its adjoint, each measured from the vessel's slot on the route.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deviation {
    pub(crate) vessel: State,
    /// z.
    pub(crate) adjoint: State,
}

impl Deviation {
    /// ε.
    #[inline]
    pub(crate) fn tracking(&self) -> State {
        self.vessel - self.adjoint
    }

    /// The deviation `seconds` later, if neither speeds up relative to the route.
    #[inline]
    pub(crate) fn coasted(&self, seconds: f64) -> Self {
        let coast = |state: State| State {
            pose: state.pose + state.velocity * seconds,
            ..state
        };
        Self {
            vessel: coast(self.vessel),
            adjoint: coast(self.adjoint),
        }
    }
}

/// The control law's sums over neighbours.
#[derive(Debug, Default)]
pub(crate) struct Disagreement {
    /// Λ(z).
    adjoint: State,
    /// Λ(ε).
    tracking: State,
    /// The sum of the square roots of the distances between vessels.
    mismatch: f64,
}

impl Disagreement {
    #[inline]
    pub(crate) fn add(&mut self, own: &Deviation, neighbour: &Deviation) {
        self.adjoint = self.adjoint + (own.adjoint - neighbour.adjoint);
        self.tracking = self.tracking + (own.tracking() - neighbour.tracking());
        self.mismatch += (own.vessel - neighbour.vessel).norm().sqrt();
    }
}

#[derive(Debug)]
pub(crate) struct ControlLaw {
    hull: Hull,
    settings: Control,
    anchor: f64,
    /// L_d (Σ ω*)^½ / ω*^½, where the prior weights ω* are equal and sum to 1.
    robust_gain: f64,
}

impl ControlLaw {
    pub(crate) fn new(settings: &AgentSettings, errors: &ErrorModel) -> Self {
        Self {
            hull: settings.hull.clone(),
            settings: settings.control.clone(),
            anchor: if settings.slot.is_on_route() {
                settings.control.anchor
            } else {
                0.0
            },
            robust_gain: errors.holder_constant * (1.0 + settings.neighbours.len() as f64).sqrt(),
        }
    }

    /// The adjoint's acceleration relative to the route's (q̄̈ − ϱ̈).
    #[inline]
    pub(crate) fn adjoint_acceleration(&self, own: &Deviation, sums: &Disagreement) -> Vector3 {
        let [coupling, coupling_rate, damping] = self.settings.adjoint_gains;
        -coupling * sums.adjoint.pose
            - coupling_rate * sums.adjoint.velocity
            - damping * own.adjoint.velocity
            - self.anchor * own.adjoint.pose
    }

    /// The Earth-fixed force that would track the adjoint in still water (τ + d̂).
    #[inline]
    pub(crate) fn force(
        &self,
        state: &State,
        own: &Deviation,
        sums: &Disagreement,
        adjoint_acceleration: Vector3,
    ) -> Vector3 {
        let [coupling, coupling_rate, stiffness, damping] = self.settings.gains;
        let tracking = own.tracking();
        let acceleration = adjoint_acceleration
            - coupling * sums.tracking.pose
            - coupling_rate * sums.tracking.velocity
            - stiffness * tracking.pose
            - damping * tracking.velocity;
        let heading = Heading::new(state.pose.z);
        let body_force = self.hull.inertia(heading.to_body(acceleration))
            + self.hull.resistance(heading.to_body(state.velocity));
        heading.to_earth(body_force)
            - self.robust_gain * sums.mismatch * self.switch(heading, tracking.velocity)
    }

    /// s(M⁻ᵀ ε̇).
    #[inline]
    fn switch(&self, heading: Heading, tracking_rate: Vector3) -> Vector3 {
        let surface = heading.to_earth(self.hull.acceleration(heading.to_body(tracking_rate)));
        match self.settings.switching {
            Switching::Sign => {
                surface.map(|entry| f64::from(i8::from(entry > 0.0) - i8::from(entry < 0.0)))
            }
            Switching::Tanh => surface.map(|entry| libm::tanh(entry / self.settings.boundary)),
            Switching::Off => Vector3::zeros(),
        }
    }
}
