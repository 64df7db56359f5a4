//! The `[learner]` table, in a scenario or by itself.

use toml::{Table, Value};

use super::fields::{Bounds, Checked, Field, Fields};
use super::limits::{self, SCALES};
use super::part::{KnownParts, PartChoice, PartKind};
use super::read::WAIT;
use super::settings::{Delay, KernelName, Learner, LengthScale};

const KEYS: [&str; 10] = [
    "kernel",
    "signal_std",
    "length_scale",
    "noise_bound",
    "window",
    "rkhs_bound",
    "refit",
    "delay",
    "method",
    "params",
];
/// A user's own table may be in any units.
const ANY_SCALE: Bounds = 1e-50..=1e50;

/// The keys of a `[learner]` table that define a Gaussian process, for any number of inputs.
#[derive(Clone, Debug, PartialEq)]
pub struct GpSettings {
    /// The kernel's family.
    pub kernel: KernelName,
    /// The prior standard deviation of each output.
    pub signal_std: f64,
    /// One length scale for all inputs, or one for each.
    pub length_scales: Vec<f64>,
    /// The noise that the learner assumes.
    pub noise_bound: f64,
    /// How many samples it keeps.
    pub window: u64,
}

impl Default for GpSettings {
    fn default() -> Self {
        Self {
            kernel: KernelName::SquaredExponential,
            signal_std: 1.0,
            length_scales: vec![0.1],
            noise_bound: 0.01,
            window: 100,
        }
    }
}

fn gp(table: &Fields<'_>, scales: Bounds) -> Checked<GpSettings> {
    let default = GpSettings::default();
    let length_scales = |field: Field<'_>| {
        let entries = field.list("a list").unwrap_or_else(|_| vec![field]);
        entries
            .iter()
            .map(|entry| entry.number(scales.clone()))
            .collect()
    };
    Ok(GpSettings {
        kernel: table.choice(
            "kernel",
            &KernelName::ALL.map(|kernel| (kernel.name(), kernel)),
        )?,
        signal_std: table.number("signal_std", scales.clone(), default.signal_std)?,
        length_scales: table
            .optional("length_scale", length_scales)?
            .unwrap_or(default.length_scales),
        noise_bound: table.number("noise_bound", scales.clone(), default.noise_bound)?,
        window: table.whole("window", 1..=limits::WINDOW, default.window)?,
    })
}

/// The rest of a scenario may stand around the table, and is not looked at.
pub(super) fn gp_alone(document: &Table) -> Checked<GpSettings> {
    let root = Fields::root(document);
    match root.get("learner") {
        Some(field) => gp(&field.table()?.only(&KEYS)?, ANY_SCALE),
        None => root.refuse("learner", "is missing; `flotilla tune` prints such a table"),
    }
}

pub(super) fn learner(table: Fields<'_>, agents: usize, known: KnownParts<'_>) -> Checked<Learner> {
    let table = table.only(&KEYS)?;
    let gp = gp(&table, SCALES)?;
    let largest = (limits::FACTOR_ENTRIES / agents as u64).isqrt();
    if gp.window > largest {
        return table.refuse(
            "window",
            format!("must be at most {largest} with {agents} agents, to fit in memory"),
        );
    }
    let length_scale = match table
        .get("length_scale")
        .filter(|field| field.value.is_array())
    {
        Some(list) => LengthScale::Each(list.numbers(SCALES)?),
        None => LengthScale::Shared(gp.length_scales[0]),
    };
    let flag = |field: Field<'_>| {
        field
            .value
            .as_bool()
            .map_or_else(|| field.expected("true or false"), Ok)
    };
    Ok(Learner {
        kernel: gp.kernel,
        signal_std: gp.signal_std,
        length_scale,
        noise_bound: gp.noise_bound,
        window: gp.window as usize,
        rkhs_bound: table.number("rkhs_bound", SCALES, 1.0)?,
        refit: table.optional("refit", flag)?.unwrap_or(false),
        delay: table
            .optional("delay", delay)?
            .unwrap_or(Delay::Uniform([0.01, 0.1])),
        part: PartChoice::read(&table, PartKind::Learner, known)?,
    })
}

pub(super) fn delay(field: Field<'_>) -> Checked<Delay> {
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
