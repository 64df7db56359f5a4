//! Every key's default and limits. The defaults are the paper's setting.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use toml::Table;

use super::fields::{Bounds, Checked, Field, Fields};
use super::part::{KnownParts, PartChoice, PartKind};
use super::read_fleet::{agent_id, events, fleet};
use super::read_learner::{delay, learner};
use super::settings::*;
use super::{FORMAT, Scenario, limits};
use crate::{AgentId, Hull, Route};

pub(super) const ANY: Bounds = -1e6..=1e6;
const POSITIVE: Bounds = limits::SCALES;
const NOT_NEGATIVE: Bounds = 0.0..=1e6;
pub(super) const WAIT: Bounds = 0.0..=60.0;
pub(super) const CPU_SHARE: Bounds = limits::LEAST_CPU_SHARE..=1.0;

pub(super) fn scenario(table: &Table, known: KnownParts<'_>) -> Checked<Scenario> {
    let root = Fields::root(table);
    let format = root.whole("format", 1..=u32::MAX.into(), FORMAT)?;
    if format > FORMAT {
        return root.refuse(
            "format",
            format!("is {format}, but this Flotilla reads up to {FORMAT}; upgrade it"),
        );
    }
    let root = root.only(&[
        "format", "duration", "seed", "fleet", "route", "hull", "sea", "learner", "fusion",
        "observer", "control", "plant", "network", "timeouts", "agent", "event",
    ])?;
    let (fleet, graph) = fleet(root.table("fleet")?)?;
    let (hull, dynamics) = hull(root.table("hull")?)?;
    let scenario = Scenario {
        format: FORMAT,
        duration: root.number("duration", 0.001..=limits::DURATION, 30.0)?,
        seed: root.whole("seed", 0..=i64::MAX as u64, 1)?,
        route: root.optional("route", route)?,
        sea: sea(root.table("sea")?)?,
        learner: learner(root.table("learner")?, fleet.agents, known)?,
        observer: observer(root.table("observer")?, known)?,
        plant: plant(root.table("plant")?, known)?,
        fusion: fusion(root.table("fusion")?, known)?,
        control: control(root.table("control")?, known)?,
        network: network(root.table("network")?)?,
        timeouts: timeouts(root.table("timeouts")?)?,
        overrides: overrides(root.table("agent")?, fleet.agents)?,
        events: root
            .optional("event", |list| events(list, &graph))?
            .unwrap_or_default(),
        fleet,
        graph,
        hull,
        dynamics,
    };
    if scenario.timeline().ticks() == 0 {
        let period = 1.0 / scenario.control.rate;
        return root.refuse(
            "duration",
            format!("must be at least one tick, which is {period} s"),
        );
    }
    Ok(scenario)
}

fn route(field: Field<'_>) -> Checked<Route> {
    let table = field.table()?.only(&["radius", "speed"])?;
    Ok(Route {
        radius: table.number("radius", POSITIVE, 3.0)?,
        speed: table.number("speed", 0.0..=100.0, 0.5)?,
    })
}

/// The default is CyberShip II (Skjetne, Smogeli and Fossen, 2004), with estimated wind areas.
fn hull(table: Fields<'_>) -> Checked<(HullSettings, Hull)> {
    let table = table.only(&["mass", "damping", "length", "frontal_area", "lateral_area"])?;
    let matrix = |field: Field<'_>| {
        let [first, second, third] = field.entries("a list of 3 rows of 3 numbers")?;
        let entries = -1e12..=1e12;
        Ok([
            first.numbers(entries.clone())?,
            second.numbers(entries.clone())?,
            third.numbers(entries)?,
        ])
    };
    let mass = [[25.8, 0.0, 0.0], [0.0, 33.8, 1.0948], [0.0, 1.0948, 2.76]];
    let damping = [
        [0.72253, 0.0, 0.0],
        [0.0, 0.88965, 7.25],
        [0.0, -0.0313, 1.9],
    ];
    let settings = HullSettings {
        mass: table.optional("mass", matrix)?.unwrap_or(mass),
        damping: table.optional("damping", matrix)?.unwrap_or(damping),
        length: table.number("length", POSITIVE, 1.255)?,
        frontal_area: table.number("frontal_area", NOT_NEGATIVE, 0.029)?,
        lateral_area: table.number("lateral_area", NOT_NEGATIVE, 0.1255)?,
    };
    match Hull::new(&settings) {
        Some(hull) => Ok((settings, hull)),
        None => table.refuse("mass", "must be symmetric and positive definite"),
    }
}

fn sea(table: Fields<'_>) -> Checked<Sea> {
    let table = table.only(&["current", "eddy", "wind", "gust", "wavelength", "noise"])?;
    Ok(Sea {
        current: table.numbers("current", -100.0..=100.0, [0.15, -0.1])?,
        eddy: table.number("eddy", -100.0..=100.0, 0.1)?,
        wind: table.numbers("wind", -100.0..=100.0, [3.0, 2.0])?,
        gust: table.number("gust", -10.0..=10.0, 0.25)?,
        wavelength: table.number("wavelength", POSITIVE, 4.0)?,
        noise: table.number("noise", NOT_NEGATIVE, 0.01)?,
    })
}

fn observer(table: Fields<'_>, known: KnownParts<'_>) -> Checked<Observer> {
    let table = table.only(&["method", "params"])?;
    Ok(Observer {
        part: PartChoice::read(&table, PartKind::Observer, known)?,
    })
}

fn plant(table: Fields<'_>, known: KnownParts<'_>) -> Checked<PartChoice> {
    PartChoice::read(&table.only(&["method", "params"])?, PartKind::Plant, known)
}

fn fusion(table: Fields<'_>, known: KnownParts<'_>) -> Checked<Fusion> {
    let table = table.only(&["method", "history", "params"])?;
    let PartChoice { method, params } = PartChoice::read(&table, PartKind::Fusion, known)?;
    Ok(Fusion {
        method: method.unwrap_or_else(|| "async".to_owned()),
        params,
        history: table.whole("history", 1..=limits::HISTORY, 8)? as usize,
    })
}

fn control(table: Fields<'_>, known: KnownParts<'_>) -> Checked<Control> {
    let table = table.only(&[
        "rate",
        "gains",
        "adjoint_gains",
        "anchor",
        "switching",
        "boundary",
        "method",
        "params",
    ])?;
    let forms = [
        ("sign", Switching::Sign),
        ("tanh", Switching::Tanh),
        ("off", Switching::Off),
    ];
    Ok(Control {
        rate: table.number("rate", 1.0..=limits::RATE, 200.0)?,
        gains: table.numbers("gains", NOT_NEGATIVE, [SQRT_2, 1.0, 2.0, 2.0 * SQRT_2])?,
        adjoint_gains: table.numbers("adjoint_gains", NOT_NEGATIVE, [4.0, 2.0, 2.0])?,
        anchor: table.number("anchor", NOT_NEGATIVE, 1.0)?,
        switching: table.choice("switching", &forms)?,
        boundary: table.number("boundary", POSITIVE, 0.05)?,
        part: PartChoice::read(&table, PartKind::Controller, known)?,
    })
}

fn network(table: Fields<'_>) -> Checked<Network> {
    let table = table.only(&["latency", "jitter", "loss"])?;
    Ok(Network {
        latency: table.number("latency", 0.0..=10.0, 0.0)?,
        jitter: table.number("jitter", 0.0..=10.0, 0.0)?,
        loss: table.number("loss", 0.0..=1.0, 0.0)?,
    })
}

fn timeouts(table: Fields<'_>) -> Checked<Timeouts> {
    let table = table.only(&["neighbour", "command"])?;
    Ok(Timeouts {
        neighbour: table.number("neighbour", WAIT, 0.5)?,
        command: table.number("command", WAIT, 0.5)?,
    })
}

fn overrides(tables: Fields<'_>, agents: usize) -> Checked<BTreeMap<AgentId, AgentOverrides>> {
    let read = |(key, field): (&str, Field<'_>)| {
        // `03` beside `3` would silently replace it.
        let number = key
            .parse()
            .ok()
            .filter(|number: &u64| number.to_string() == key);
        let Some(agent) = number.and_then(|number| agent_id(number, agents)) else {
            return field.refuse(format!(
                "names no agent; they are numbered from 1 to {agents}"
            ));
        };
        let table = field.table()?.only(&["cpu", "delay"])?;
        let cpu = table.optional("cpu", |field| field.number(CPU_SHARE))?;
        Ok((
            agent,
            AgentOverrides {
                cpu,
                delay: table.optional("delay", delay)?,
            },
        ))
    };
    tables.iter().map(read).collect()
}
