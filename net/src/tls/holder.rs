//! Whom a certificate names.

use std::fmt;

use flotilla_model::AgentId;
use flotilla_proto::wire::{Role, Source};
use tokio_rustls::rustls::pki_types::CertificateDer;

/// A party to a run. It is shown as the DNS name in its certificate, such as `agent-3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// The coordinator.
    Coordinator,
    /// plant-sim, or an outside plant.
    Plant,
    /// One agent.
    Agent(AgentId),
    /// Whoever may throttle or stop the run: a launcher, or a person.
    Operator,
}

impl Holder {
    const UNNUMBERED: [Self; 3] = [Self::Coordinator, Self::Plant, Self::Operator];

    /// Every party to a run with these agents.
    pub fn all(agents: impl Iterator<Item = AgentId>) -> impl Iterator<Item = Self> {
        Self::UNNUMBERED.into_iter().chain(agents.map(Self::Agent))
    }

    /// The first party that a certificate names.
    pub(super) fn of(certificate: &CertificateDer<'_>) -> Option<Self> {
        let certificate = webpki::EndEntityCert::try_from(certificate).ok()?;
        certificate.valid_dns_names().find_map(|name| {
            let agent = name.strip_prefix("agent-");
            let agent = agent.and_then(|number| AgentId::new(number.parse().ok()?));
            Self::all(agent.into_iter()).find(|holder| holder.to_string() == name)
        })
    }
}

impl From<Source> for Holder {
    fn from(process: Source) -> Self {
        match (process.role(), process.agent_id()) {
            (_, Some(agent)) => Self::Agent(agent),
            (Role::Plant, _) => Self::Plant,
            _ => Self::Coordinator,
        }
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coordinator => out.write_str("coordinator"),
            Self::Plant => out.write_str("plant"),
            Self::Agent(agent) => write!(out, "agent-{agent}"),
            Self::Operator => out.write_str("operator"),
        }
    }
}
