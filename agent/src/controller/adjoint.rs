//! `adjoint`, the paper's control law. The adjoint system is a reference model: an ideal vessel
//! that reaches consensus with its neighbours' and feels no disturbance. The real one tracks it.

use flotilla_model::scenario::{Control, Switching};
use flotilla_model::{Heading, Hull};
use flotilla_parts::{Command, Controller, Error, PlantTime, Settings, Situation, State, Vector3};

use crate::error_model::ErrorModel;

/// The control law's sums over neighbours.
#[derive(Default)]
struct Disagreement {
    /// Λ(z), where z is the adjoint's error from its slot.
    adjoint: State,
    /// Λ(ε), where ε is the vessel's error from its adjoint.
    tracking: State,
    /// The sum of the square roots of the distances between vessels.
    mismatch: f64,
}

impl Disagreement {
    #[inline]
    fn of(own: &Situation<'_>, tracking: State) -> Self {
        own.neighbours
            .iter()
            .fold(Self::default(), |sums, other| Self {
                adjoint: sums.adjoint + (own.reference_error - other.reference_error),
                tracking: sums.tracking + (tracking - (other.error - other.reference_error)),
                mismatch: sums.mismatch + (own.error - other.error).norm().sqrt(),
            })
    }
}

pub(super) struct Adjoint {
    hull: Hull,
    settings: Control,
    anchor: f64,
    /// L_d (Σ ω*)^½ / ω*^½, where the prior weights ω* are equal and sum to 1.
    robust_gain: f64,
    command_timeout: f64,
    /// The adjoint state, and when it was that.
    state: Option<(PlantTime, State)>,
    /// Held from one command to the next.
    acceleration: Vector3,
}

impl Controller for Adjoint {
    fn reference(&mut self, time: PlantTime, vessel: &State) -> Option<State> {
        let acceleration = std::mem::take(&mut self.acceleration);
        let adjoint = match self
            .state
            .map(|(then, state)| (time.seconds_since(then), state))
        {
            Some((gap, state)) if gap <= self.command_timeout => state.advanced(acceleration, gap),
            // After a longer gap the vessel has been adrift, so the adjoint starts again from where it is.
            _ => *vessel,
        };
        self.state = Some((time, adjoint));
        Some(adjoint)
    }

    fn control(&mut self, now: &Situation<'_>) -> Command {
        let tracking = now.error - now.reference_error;
        let sums = Disagreement::of(now, tracking);
        self.acceleration =
            now.slot.acceleration + self.adjoint_acceleration(&now.reference_error, &sums);
        Command::force(self.force(&now.state, &tracking, &sums) - now.disturbance)
    }
}

impl Adjoint {
    pub(super) fn new(settings: &Settings) -> Result<Self, Error> {
        let errors = ErrorModel::new(&settings.learner)?;
        Ok(Self {
            hull: settings.hull.clone(),
            settings: settings.control.clone(),
            anchor: if settings.slot.is_on_route() {
                settings.control.anchor
            } else {
                0.0
            },
            robust_gain: errors.holder_constant * (1.0 + settings.neighbours.len() as f64).sqrt(),
            command_timeout: settings.command_timeout.as_secs_f64(),
            state: None,
            acceleration: Vector3::zeros(),
        })
    }

    /// The adjoint's acceleration relative to the route's (q̄̈ − ϱ̈).
    #[inline]
    fn adjoint_acceleration(&self, own: &State, sums: &Disagreement) -> Vector3 {
        let [coupling, coupling_rate, damping] = self.settings.adjoint_gains;
        -coupling * sums.adjoint.pose
            - coupling_rate * sums.adjoint.velocity
            - damping * own.velocity
            - self.anchor * own.pose
    }

    /// The Earth-fixed force that would track the adjoint in still water (τ + d̂).
    #[inline]
    fn force(&self, state: &State, tracking: &State, sums: &Disagreement) -> Vector3 {
        let [coupling, coupling_rate, proportional, derivative] = self.settings.gains;
        let acceleration = self.acceleration
            - coupling * sums.tracking.pose
            - coupling_rate * sums.tracking.velocity
            - proportional * tracking.pose
            - derivative * tracking.velocity;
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
