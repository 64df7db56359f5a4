//! Marks, sources and endings: how they are made, and how they read.

use std::fmt;

use flotilla_model::{AgentId, PlantTime};

use crate::MARK_TARGET;
use crate::wire::mark::Kind;
use crate::wire::{End, Mark, Role, Source, Throttling, end};

impl Source {
    /// One life of an agent.
    pub fn agent(id: AgentId, incarnation: u32) -> Self {
        Self {
            role: Role::Agent.into(),
            id: id.number(),
            incarnation,
        }
    }

    /// One life of the coordinator or the plant.
    pub fn of(role: Role, incarnation: u32) -> Self {
        Self {
            role: role.into(),
            id: 0,
            incarnation,
        }
    }

    /// Its number, if it is an agent.
    pub fn agent_id(&self) -> Option<AgentId> {
        AgentId::new(self.id).filter(|_| self.role() == Role::Agent)
    }
}

impl Role {
    /// The subcommand that plays this role.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coordinator => "coordinator",
            Self::Plant => "plant-sim",
            Self::Agent => "agent",
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.role() {
            Role::Agent => formatter.pad(&format!("agent {}", self.id)),
            role => formatter.pad(role.name()),
        }
    }
}

impl Throttling {
    /// The word for it in summaries and logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Paced => "paced",
            Self::Quota => "quota",
            Self::Modelled => "modelled",
        }
    }
}

impl End {
    /// The run reached its last tick.
    pub fn complete() -> Self {
        Self {
            outcome: end::Outcome::Complete.into(),
            cause: String::new(),
        }
    }

    /// Somebody stopped the run.
    pub fn interrupted(cause: impl ToString) -> Self {
        Self {
            outcome: end::Outcome::Interrupted.into(),
            cause: cause.to_string(),
        }
    }

    /// The run could not go on.
    pub fn failed(cause: impl ToString) -> Self {
        Self {
            outcome: end::Outcome::Failed.into(),
            cause: cause.to_string(),
        }
    }
}

impl Mark {
    /// Something that happened to the whole fleet.
    pub fn new(kind: Kind, time: PlantTime) -> Self {
        Self {
            kind: kind.into(),
            time_ns: time.nanos(),
            ..Self::default()
        }
    }

    /// Something that happened to one agent.
    pub fn on_agent(kind: Kind, time: PlantTime, agent: AgentId) -> Self {
        Self {
            agent: agent.number(),
            ..Self::new(kind, time)
        }
    }

    /// Something that happened to a link, as seen from `agent`.
    pub fn on_link(kind: Kind, time: PlantTime, agent: AgentId, neighbour: AgentId) -> Self {
        Self {
            neighbour: neighbour.number(),
            ..Self::on_agent(kind, time, agent)
        }
    }

    /// An agent's share of a core changed.
    pub fn throttled(time: PlantTime, agent: AgentId, share: f64, throttling: Throttling) -> Self {
        Self {
            share,
            throttling: throttling.into(),
            ..Self::on_agent(Kind::Throttled, time, agent)
        }
    }

    /// When it happened.
    pub fn time(&self) -> PlantTime {
        PlantTime::from_nanos(self.time_ns)
    }

    /// Its kind as a word, such as `link-lost`.
    pub fn kind_name(&self) -> String {
        self.kind()
            .as_str_name()
            .trim_start_matches("KIND_")
            .to_lowercase()
            .replace('_', "-")
    }

    /// Whether it reports something going wrong.
    pub fn is_fault(&self) -> bool {
        use Kind::*;
        matches!(
            self.kind(),
            Left | Killed
                | Cut
                | LinkLost
                | Split
                | LearnerPanicked
                | LearnerHung
                | CommandsStopped
                | RecordsDropped
                | CoordinatorResumed
        )
    }

    /// Shows it on the console. The record gets the mark itself, not this event.
    pub fn announce(&self) {
        if self.is_fault() {
            tracing::warn!(target: MARK_TARGET, "at {}: {self}", self.time());
        } else {
            tracing::info!(target: MARK_TARGET, "at {}: {self}", self.time());
        }
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            agent,
            neighbour,
            share,
            count,
            detail,
            ..
        } = self;
        match self.kind() {
            Kind::Unknown => write!(out, "an event of kind {}", self.kind),
            Kind::Joined => write!(out, "agent {agent} joined"),
            Kind::Left => write!(out, "agent {agent} lost touch with the coordinator"),
            Kind::Killed => write!(out, "agent {agent} was killed"),
            Kind::Restarted => write!(out, "agent {agent} was restarted"),
            Kind::Throttled => write!(
                out,
                "agent {agent} has {share} of a core ({})",
                self.throttling().name()
            ),
            Kind::Cut => write!(out, "the link from agent {agent} to {neighbour} was cut"),
            Kind::Healed => write!(out, "the link from agent {agent} to {neighbour} was healed"),
            Kind::LinkLost => write!(out, "agent {agent} no longer hears agent {neighbour}"),
            Kind::LinkRestored => write!(out, "agent {agent} hears agent {neighbour} again"),
            Kind::Split => write!(out, "the graph is split"),
            Kind::Merged => write!(out, "the graph is connected again"),
            Kind::LearnerPanicked => {
                write!(out, "agent {agent}'s learner panicked and starts afresh")
            }
            Kind::LearnerHung => write!(out, "agent {agent}'s learner is not answering"),
            Kind::CommandsStopped => {
                write!(out, "vessel {agent} gets no commands, so its force is zero")
            }
            Kind::CommandsResumed => write!(out, "vessel {agent} gets commands again"),
            Kind::RecordsDropped => write!(out, "{count} records were dropped"),
            Kind::CoordinatorResumed => {
                write!(out, "the coordinator was restarted and resumed the record")
            }
        }?;
        if detail.is_empty() {
            Ok(())
        } else {
            write!(out, ": {detail}")
        }
    }
}
