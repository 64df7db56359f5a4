//! Things done to the fleet during a run.

use serde::Serialize;

use crate::{AgentId, PlantTime};

/// An `[[event]]` table.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// When it happens, in seconds of plant time.
    pub at: f64,
    /// What happens.
    #[serde(flatten)]
    pub action: Action,
}

impl Event {
    /// When it happens.
    pub fn time(&self) -> PlantTime {
        PlantTime::from_seconds(self.at)
    }
}

/// What an event does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Action {
    /// Changes an agent's share of a core.
    Throttle {
        /// The agent.
        agent: AgentId,
        /// Its new share.
        cpu: f64,
    },
    /// Ends an agent's process without warning.
    Kill {
        /// The agent.
        agent: AgentId,
    },
    /// Starts an agent's process again, killing it first if it is alive.
    Restart {
        /// The agent.
        agent: AgentId,
    },
    /// Loses every message on a link from now on.
    Cut {
        /// The link's two ends.
        link: [AgentId; 2],
    },
    /// Ends a cut.
    Heal {
        /// The link's two ends.
        link: [AgentId; 2],
    },
    /// Makes an agent's learner panic on its next sample.
    PanicLearner {
        /// The agent.
        agent: AgentId,
    },
    /// Makes an agent's learner block on its next sample, until the agent is restarted.
    HangLearner {
        /// The agent.
        agent: AgentId,
    },
}

impl Action {
    /// Whether it is done to this agent or to one of its links.
    pub fn concerns(&self, id: AgentId) -> bool {
        match *self {
            Self::Cut { link } | Self::Heal { link } => link.contains(&id),
            Self::Throttle { agent, .. }
            | Self::Kill { agent }
            | Self::Restart { agent }
            | Self::PanicLearner { agent }
            | Self::HangLearner { agent } => agent == id,
        }
    }
}
