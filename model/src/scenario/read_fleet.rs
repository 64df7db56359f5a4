//! The keys that name agents and links: `[fleet]` and `[[event]]`.

use super::fields::{Checked, Field, Fields};
use super::read::{ANY, CPU_SHARE};
use super::{Action, Event, Fleet, Topology, limits};
use crate::{AgentId, Graph};

const TOPOLOGIES: [(&str, Topology); 4] = [
    ("ring", Topology::Ring),
    ("line", Topology::Line),
    ("star", Topology::Star),
    ("complete", Topology::Complete),
];

pub(super) fn fleet(table: Fields<'_>) -> Checked<(Fleet, Graph)> {
    let table = table.only(&["agents", "topology", "edges", "offsets", "initial"])?;
    let agents = table.whole("agents", 1..=limits::AGENTS, 6)? as usize;
    let edges: Option<Vec<[AgentId; 2]>> = table.optional("edges", |field| {
        let entries = field.list("a list of links, such as [[1, 2], [2, 3]]")?;
        entries.iter().map(|entry| link(entry, agents)).collect()
    })?;
    let (topology, graph) = match &edges {
        Some(_) if table.get("topology").is_some() => {
            return table.refuse(
                "edges",
                "cannot be given beside `topology`; remove one of them",
            );
        }
        Some(edges) => (
            None,
            Graph::new(
                agents,
                edges
                    .iter()
                    .map(|[one, other]| (one.index(), other.index())),
            ),
        ),
        None => {
            let topology = table.choice("topology", &TOPOLOGIES)?;
            if topology == Topology::Complete && (agents * (agents - 1) / 2) as u64 > limits::LINKS
            {
                let most = limits::LINKS;
                return table.refuse(
                    "topology",
                    format!("gives {agents} agents more than the {most} links allowed"),
                );
            }
            (Some(topology), shaped(topology, agents))
        }
    };
    if let [reached, apart, ..] = graph.components(|_| true, |_, _| true).as_slice() {
        let (one, other) = (reached[0], apart[0]);
        return table.refuse(
            "edges",
            format!("leaves the graph disconnected: no path joins agent {one} to agent {other}"),
        );
    }
    let offsets = table.optional("offsets", |field| row_for_each(field, agents))?;
    let initial = table.optional("initial", |field| row_for_each(field, agents))?;
    Ok((
        Fleet {
            agents,
            topology,
            edges,
            offsets,
            initial,
        },
        graph,
    ))
}

fn shaped(topology: Topology, agents: usize) -> Graph {
    match topology {
        Topology::Ring => Graph::new(agents, (0..agents).map(|one| (one, (one + 1) % agents))),
        Topology::Line => Graph::new(agents, (1..agents).map(|one| (one - 1, one))),
        Topology::Star => Graph::new(agents, (1..agents).map(|one| (0, one))),
        Topology::Complete => Graph::new(
            agents,
            (0..agents).flat_map(|one| (0..one).map(move |other| (other, one))),
        ),
    }
}

fn row_for_each<const N: usize>(field: Field<'_>, agents: usize) -> Checked<Vec<[f64; N]>> {
    let rows = field.list(&format!("a list of rows of {N} numbers"))?;
    if rows.len() != agents {
        let found = rows.len();
        return field.refuse(format!(
            "must have a row for each agent: it has {found}, and `fleet.agents` is {agents}"
        ));
    }
    rows.iter().map(|row| row.numbers(ANY)).collect()
}

pub(super) fn agent_id(number: u64, agents: usize) -> Option<AgentId> {
    (1..=agents as u64)
        .contains(&number)
        .then(|| AgentId::from_index(number as usize - 1))
}

fn agent(field: &Field<'_>, agents: usize) -> Checked<AgentId> {
    Ok(AgentId::from_index(
        field.whole(1..=agents as u64)? as usize - 1,
    ))
}

fn link(field: &Field<'_>, agents: usize) -> Checked<[AgentId; 2]> {
    let allowed = "two different agents, such as [2, 3]";
    let [one, other] = field.entries(allowed)?;
    let ends = [agent(&one, agents)?, agent(&other, agents)?];
    if ends[0] == ends[1] {
        field.expected(allowed)
    } else {
        Ok(ends)
    }
}

pub(super) fn events(list: Field<'_>, graph: &Graph) -> Checked<Vec<Event>> {
    let entries = list.list("a list of tables, each headed [[event]]")?;
    let mut events: Vec<Event> = entries
        .iter()
        .map(|entry| event(entry, graph))
        .collect::<Checked<_>>()?;
    events.sort_by_key(Event::time);
    Ok(events)
}

/// What an action is done to, with the way to build it.
#[derive(Clone, Copy)]
enum Target {
    Share,
    Agent(fn(AgentId) -> Action),
    Link(fn([AgentId; 2]) -> Action),
}

const ACTIONS: [(&str, Target); 7] = [
    ("throttle", Target::Share),
    ("kill", Target::Agent(|agent| Action::Kill { agent })),
    ("restart", Target::Agent(|agent| Action::Restart { agent })),
    ("cut", Target::Link(|link| Action::Cut { link })),
    ("heal", Target::Link(|link| Action::Heal { link })),
    (
        "panic-learner",
        Target::Agent(|agent| Action::PanicLearner { agent }),
    ),
    (
        "hang-learner",
        Target::Agent(|agent| Action::HangLearner { agent }),
    ),
];

fn event(field: &Field<'_>, graph: &Graph) -> Checked<Event> {
    let agents = graph.agents().len();
    let table = field
        .table()?
        .only(&["at", "action", "agent", "cpu", "link"])?;
    let at = table.require("at")?.number(0.0..=limits::DURATION)?;
    let action = match table.require("action")?.choice(&ACTIONS)? {
        Target::Share => {
            let table = table.only(&["at", "action", "agent", "cpu"])?;
            let agent = agent(&table.require("agent")?, agents)?;
            Action::Throttle {
                agent,
                cpu: table.require("cpu")?.number(CPU_SHARE)?,
            }
        }
        Target::Agent(action) => action(agent(
            &table.only(&["at", "action", "agent"])?.require("agent")?,
            agents,
        )?),
        Target::Link(action) => {
            let field = table.only(&["at", "action", "link"])?.require("link")?;
            let [one, other] = link(&field, agents)?;
            if !graph.neighbours(one).contains(&other) {
                return field.refuse(format!(
                    "must be a link of the graph, but agents {one} and {other} are not neighbours"
                ));
            }
            action([one, other])
        }
    };
    Ok(Event { at, action })
}
