//! The words that every part of Flotilla shares: time, state, hull, graph and scenario.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod graph;
mod hull;
mod message;
mod random;
mod route;
pub mod scenario;
mod state;
mod text;
mod time;

pub use graph::{AgentId, Graph};
pub use hull::{Heading, Hull};
pub use message::{Decision, Input, Observation, PeerState, Prediction};
pub use random::{Purpose, RandomStream};
pub use route::{Route, Waypoint};
pub use scenario::Scenario;
pub use state::{State, Vector3, nearest_turn};
pub use text::decode_text;
pub use time::{PlantTime, Timeline};
