//! The scenario's tables. Their defaults and limits are in `read`.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::part::PartChoice;
use crate::{AgentId, PlantTime, RandomStream};

/// The `[fleet]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fleet {
    /// How many vessels there are.
    pub agents: usize,
    /// The graph's shape, unless `edges` lists its links.
    pub topology: Option<Topology>,
    /// The graph's links, unless `topology` names its shape.
    pub edges: Option<Vec<[AgentId; 2]>>,
    /// Each vessel's slot in the formation.
    pub offsets: Option<Vec<[f64; 2]>>,
    /// Each vessel's first state.
    pub initial: Option<Vec<[f64; 6]>>,
}

/// A named shape of graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Topology {
    /// Each agent is linked to the next, and the last to the first.
    Ring,
    /// Each agent is linked to the next.
    Line,
    /// Every agent is linked to agent 1.
    Star,
    /// Every agent is linked to every other.
    Complete,
}

/// The `[hull]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HullSettings {
    /// The body-frame mass matrix with added mass (M_b), by rows.
    pub mass: [[f64; 3]; 3],
    /// The linear damping matrix (D), by rows.
    pub damping: [[f64; 3]; 3],
    /// The length overall in metres (L).
    pub length: f64,
    /// The area that faces a head wind, in square metres (A_F).
    pub frontal_area: f64,
    /// The area that faces a beam wind, in square metres (A_L).
    pub lateral_area: f64,
}

/// The `[sea]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sea {
    /// The mean current in metres a second.
    pub current: [f64; 2],
    /// The eddies' peak speed in metres a second.
    pub eddy: f64,
    /// The mean wind in metres a second.
    pub wind: [f64; 2],
    /// How much the wind varies from place to place, as a fraction of its mean.
    pub gust: f64,
    /// The distance over which eddies and gusts repeat, in metres.
    pub wavelength: f64,
    /// The largest error in each entry of the sensor's reading.
    pub noise: f64,
}

/// The `[observer]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Observer {
    /// Which observer it is.
    #[serde(flatten)]
    pub part: PartChoice,
}

impl Observer {
    pub(super) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// The `[learner]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Learner {
    /// The kernel's family.
    pub kernel: KernelName,
    /// The prior standard deviation of each output (σ_f).
    pub signal_std: f64,
    /// The kernel's length scale (ℓ).
    pub length_scale: LengthScale,
    /// The noise that the learner assumes (w̄).
    pub noise_bound: f64,
    /// How many samples it keeps (N̄).
    pub window: usize,
    /// The assumed bound on each output's RKHS norm (d̄).
    pub rkhs_bound: f64,
    /// Whether it factorises from scratch at every sample.
    pub refit: bool,
    /// How long a result is held back, to emulate a slower computer.
    pub delay: Delay,
    /// Which learner it is.
    #[serde(flatten)]
    pub part: PartChoice,
}

/// A family of kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum KernelName {
    /// The squared exponential.
    SquaredExponential,
    /// Matérn 3/2.
    Matern32,
    /// Matérn 5/2.
    Matern52,
}

impl KernelName {
    /// Every family, the default first.
    pub const ALL: [Self; 3] = [Self::SquaredExponential, Self::Matern32, Self::Matern52];

    /// How files and flags spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::SquaredExponential => "squared-exponential",
            Self::Matern32 => "matern32",
            Self::Matern52 => "matern52",
        }
    }
}

/// One length scale for all inputs, or one for each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum LengthScale {
    /// The same for all six inputs.
    Shared(f64),
    /// For (x, y, ψ, vx, vy, r).
    Each([f64; 6]),
}

impl LengthScale {
    /// The length scale of each input.
    pub fn each(self) -> [f64; 6] {
        match self {
            Self::Shared(scale) => [scale; 6],
            Self::Each(scales) => scales,
        }
    }
}

/// An emulated learning delay, in seconds (Δ).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Delay {
    /// Always the same; 0 leaves only the measured delay.
    Fixed(f64),
    /// Uniform between two values.
    Uniform([f64; 2]),
    /// Drawn from a list, such as the delays measured in another run.
    Drawn {
        /// The list.
        samples: Vec<f64>,
    },
}

impl Delay {
    /// The least that can be drawn, in seconds.
    pub fn shortest(&self) -> f64 {
        match self {
            Self::Fixed(seconds) | Self::Uniform([seconds, _]) => *seconds,
            Self::Drawn { samples } => samples.iter().copied().reduce(f64::min).unwrap_or_default(),
        }
    }

    /// The next learning step's delay.
    pub fn draw(&self, random: &mut RandomStream) -> Duration {
        let seconds = match self {
            Self::Fixed(seconds) => *seconds,
            Self::Uniform([low, high]) => random.uniform(*low, *high),
            Self::Drawn { samples } => {
                let position = random.uniform(0.0, samples.len() as f64) as usize;
                samples.get(position).copied().unwrap_or_default()
            }
        };
        Duration::from_nanos(PlantTime::from_seconds(seconds).nanos())
    }
}

/// The `[fusion]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fusion {
    /// The method's name.
    pub method: String,
    /// At how many past states each of `kriging`'s filters holds the disturbance. It uses 12 at most.
    pub history: usize,
    /// The method's own keys.
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    pub params: toml::Table,
}

/// The `[control]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Control {
    /// Ticks a second.
    pub rate: f64,
    /// The tracking gains (c₀, c₁, c₂, c₃).
    pub gains: [f64; 4],
    /// The adjoint system's gains (c̄₀, c̄₁, c̄₃).
    pub adjoint_gains: [f64; 3],
    /// How strongly the adjoint system is pulled to the route, if there is one.
    pub anchor: f64,
    /// The form of the robust term.
    pub switching: Switching,
    /// The width of `tanh`'s boundary layer.
    pub boundary: f64,
    /// Which controller it is.
    #[serde(flatten)]
    pub part: PartChoice,
}

/// The form of the control law's robust term (s).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Switching {
    /// The paper's sign function.
    Sign,
    /// A smooth boundary layer.
    Tanh,
    /// No robust term.
    Off,
}

/// The `[network]` table: what happens to each message between two agents.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Network {
    /// The mean added latency in seconds.
    pub latency: f64,
    /// The latency is uniform within this many seconds of its mean, and never negative.
    pub jitter: f64,
    /// The probability that the message is lost.
    pub loss: f64,
}

/// The `[timeouts]` table, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Timeouts {
    /// After this much silence a neighbour leaves the control sums.
    pub neighbour: f64,
    /// After this long without a command a vessel gets zero force.
    pub command: f64,
}

/// An `[agent.N]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AgentOverrides {
    /// Its share of one core.
    pub cpu: Option<f64>,
    /// Its emulated delay, instead of the learner's.
    pub delay: Option<Delay>,
}

/// TOML's keys are strings.
pub(super) fn by_agent_number<S: Serializer>(
    overrides: &BTreeMap<AgentId, AgentOverrides>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(
        overrides
            .iter()
            .map(|(agent, table)| (agent.to_string(), table)),
    )
}
