//! Every key's default and limits. The defaults are the paper's setting.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use toml::{Table, Value};

use super::fields::{Bounds, Checked, Field, Fields};
use super::read_fleet::{agent_id, events, fleet};
use super::settings::*;
use super::{FORMAT, Scenario, limits};
use crate::{AgentId, Hull, Route};

pub(super) const ANY: Bounds = -1e6..=1e6;
const POSITIVE: Bounds = 1e-6..=1e6;
const NOT_NEGATIVE: Bounds = 0.0..=1e6;
const WAIT: Bounds = 0.0..=60.0;
pub(super) const CPU_SHARE: Bounds = limits::LEAST_CPU_SHARE..=1.0;

pub(super) fn scenario(table: &Table, methods: &[&str]) -> Checked<Scenario> {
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
        "control", "network", "timeouts", "agent", "event",
    ])?;
    let (fleet, graph) = fleet(root.table("fleet")?)?;
    let (hull, dynamics) = hull(root.table("hull")?)?;
    let scenario = Scenario {
        format: FORMAT,
        duration: root.number("duration", 0.001..=limits::DURATION, 30.0)?,
        seed: root.whole("seed", 0..=i64::MAX as u64, 1)?,
        route: root.optional("route", route)?,
        sea: sea(root.table("sea")?)?,
        learner: learner(root.table("learner")?, fleet.agents)?,
        fusion: fusion(root.table("fusion")?, methods)?,
        control: control(root.table("control")?)?,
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

fn learner(table: Fields<'_>, agents: usize) -> Checked<Learner> {
    let table = table.only(&[
        "kernel",
        "signal_std",
        "length_scale",
        "noise_bound",
        "window",
        "rkhs_bound",
        "refit",
        "delay",
    ])?;
    let window = table.whole("window", 1..=limits::WINDOW, 100)?;
    let largest = (limits::FACTOR_ENTRIES / agents as u64).isqrt();
    if window > largest {
        return table.refuse(
            "window",
            format!("must be at most {largest} with {agents} agents, to fit in memory"),
        );
    }
    let kernels = [
        ("squared-exponential", KernelName::SquaredExponential),
        ("matern32", KernelName::Matern32),
        ("matern52", KernelName::Matern52),
    ];
    let length_scale = |field: Field<'_>| match field.value {
        Value::Array(_) => field.numbers(POSITIVE).map(LengthScale::Each),
        _ => field.number(POSITIVE).map(LengthScale::Shared),
    };
    let flag = |field: Field<'_>| {
        field
            .value
            .as_bool()
            .map_or_else(|| field.expected("true or false"), Ok)
    };
    Ok(Learner {
        kernel: table.choice("kernel", &kernels)?,
        signal_std: table.number("signal_std", POSITIVE, 1.0)?,
        length_scale: table
            .optional("length_scale", length_scale)?
            .unwrap_or(LengthScale::Shared(0.1)),
        noise_bound: table.number("noise_bound", POSITIVE, 0.01)?,
        window: window as usize,
        rkhs_bound: table.number("rkhs_bound", POSITIVE, 1.0)?,
        refit: table.optional("refit", flag)?.unwrap_or(false),
        delay: table
            .optional("delay", delay)?
            .unwrap_or(Delay::Uniform([0.01, 0.1])),
    })
}

fn delay(field: Field<'_>) -> Checked<Delay> {
    match field.value {
        Value::Array(_) => match field.numbers(WAIT)? {
            [low, high] if low <= high => Ok(Delay::Uniform([low, high])),
            _ => field.expected("a range with its lower end first"),
        },
        Value::Table(_) => {
            let list = field.table()?.only(&["samples"])?.require("samples")?;
            let allowed = "a list of at least one delay";
            let samples: Vec<f64> = list
                .list(allowed)?
                .iter()
                .map(|entry| entry.number(WAIT))
                .collect::<Checked<_>>()?;
            if samples.is_empty() {
                return list.expected(allowed);
            }
            Ok(Delay::Drawn { samples })
        }
        _ => field.number(WAIT).map(Delay::Fixed),
    }
}

fn fusion(table: Fields<'_>, methods: &[&str]) -> Checked<Fusion> {
    let table = table.only(&["method", "history"])?;
    let method = |field: Field<'_>| match field.value.as_str() {
        Some(name) if methods.is_empty() => Ok(name.to_owned()),
        _ => field
            .choice(&methods.iter().map(|&name| (name, name)).collect::<Vec<_>>())
            .map(str::to_owned),
    };
    Ok(Fusion {
        method: table
            .optional("method", method)?
            .unwrap_or_else(|| "async".to_owned()),
        history: table.whole("history", 1..=limits::HISTORY, 8)? as usize,
    })
}

fn control(table: Fields<'_>) -> Checked<Control> {
    let table = table.only(&[
        "rate",
        "gains",
        "adjoint_gains",
        "anchor",
        "switching",
        "boundary",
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
