//! What the paper's analysis says about a scenario, before or after it is run.

mod bound;
mod gains;
mod spectrum;

use std::fmt::{self, Display, Formatter};

use flotilla_agent::{Error, ErrorModel};
use flotilla_model::Scenario;
use flotilla_model::scenario::Switching;
use nalgebra::DMatrix;

pub(crate) use bound::UltimateBound;
use gains::{Condition, Loop};
use spectrum::{Spectrum, ascending};

use crate::figure::plain;

/// In a cluster a neighbour's state can be a tick old, which at worst doubles the rate that is needed.
const RATE_MARGIN: f64 = 2.0;
/// In metres or radians a second.
const ROUGH_CHATTER: f64 = 0.1;

/// A scenario's graph, gains and constants. It prints as a page of text.
#[derive(Clone, Debug)]
pub struct Analysis {
    scenario: Scenario,
    spectrum: Spectrum,
    errors: ErrorModel,
}

impl Analysis {
    /// Analyses a scenario, in a time that is linear in its links.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        Ok(Self {
            scenario: scenario.clone(),
            spectrum: Spectrum::of(scenario),
            errors: ErrorModel::new(&scenario.learner)?,
        })
    }

    /// The reasons to doubt that the fleet will settle, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let unmet = self
            .conditions()
            .into_iter()
            .filter(|condition| !condition.holds());
        let mut warnings: Vec<String> = unmet
            .map(|Condition { lemma, statement, .. }| {
                format!("the gains do not meet {statement}, so the paper's Lemma {lemma} and its bounds do not apply")
            })
            .collect();
        warnings.extend(self.rate_warning());
        warnings
    }

    fn rate_warning(&self) -> Option<String> {
        let (rate, least) = (self.scenario.control.rate, self.least_rate());
        if least.is_infinite() {
            return Some(
                "a loop has stiffness and no damping, so it is unstable at any `control.rate`"
                    .to_owned(),
            );
        }
        let (limit, chatter) = (plain(least, 3), self.chatter().unwrap_or_default());
        let trouble = if rate <= least {
            format!("the loops are unstable up to {limit} Hz")
        } else if rate <= RATE_MARGIN * least {
            format!(
                "the loops are unstable up to {limit} Hz, and up to twice that when messages are late"
            )
        } else if chatter > ROUGH_CHATTER {
            format!(
                "the robust term (`control.switching`) will chatter by about {} m/s or rad/s",
                plain(chatter, 2)
            )
        } else {
            return None;
        };
        let enough = (RATE_MARGIN * least).max(rate * (chatter / ROUGH_CHATTER).sqrt());
        Some(format!(
            "`control.rate` is too low for these gains and this graph: {trouble}; use at least {} Hz",
            enough.floor() + 1.0
        ))
    }

    /// Roughly the speed v at which the robust term, held for a tick, undoes itself. The term grows
    /// as √v, so v is the square of its kick. A boundary layer that is wider than that absorbs it.
    fn chatter(&self) -> Option<f64> {
        let (control, neighbours) = (&self.scenario.control, self.degrees().max()? as f64);
        let gain = self.errors.holder_constant * (1.0 + neighbours).sqrt() * neighbours;
        let speed = (gain / (control.rate * self.least_mass())).powi(2);
        match control.switching {
            Switching::Sign => Some(speed),
            Switching::Tanh => {
                (speed / self.least_mass() > 2.0 * control.boundary).then_some(speed)
            }
            Switching::Off => None,
        }
    }

    fn degrees(&self) -> impl Iterator<Item = usize> {
        let graph = self.scenario.graph();
        graph.agents().map(|agent| graph.neighbours(agent).len())
    }

    /// The mass matrix's least eigenvalue (1 / M).
    fn least_mass(&self) -> f64 {
        ascending(DMatrix::from_fn(3, 3, |row, column| {
            self.scenario.hull.mass[row][column]
        }))[0]
    }

    fn conditions(&self) -> [Condition; 3] {
        gains::conditions(&self.scenario.control)
    }

    /// The rate at and below which a loop is unstable.
    fn least_rate(&self) -> f64 {
        let loops = [
            Loop::tracking(&self.scenario),
            Loop::adjoint(&self.scenario),
        ];
        loops
            .map(|feedback| feedback.least_rate(&self.spectrum))
            .into_iter()
            .fold(0.0, f64::max)
    }

    /// How fast the tracking error's slowest mode decays (λ).
    fn decay(&self) -> f64 {
        Loop::tracking(&self.scenario).slowest_decay(self.spectrum.eigenvalues.iter().copied())
    }

    fn write_graph(&self, out: &mut Formatter<'_>) -> fmt::Result {
        const MOST_LISTED: usize = 12;
        let graph = self.scenario.graph();
        let [fewest, most] =
            [self.degrees().min(), self.degrees().max()].map(Option::unwrap_or_default);
        writeln!(out, "graph")?;
        row(
            out,
            "agents, links",
            format_args!("{}, {}", graph.agents().len(), graph.links().count()),
        )?;
        row(
            out,
            "neighbours of an agent",
            format_args!("{fewest} to {most}"),
        )?;
        let Spectrum {
            eigenvalues,
            is_exact,
        } = &self.spectrum;
        if eigenvalues.len() <= MOST_LISTED && *is_exact {
            let listed: Vec<String> = eigenvalues.iter().map(|&value| plain(value, 4)).collect();
            row(out, "Laplacian eigenvalues", listed.join(", "))?;
        }
        if let [_, second, ..] = eigenvalues[..] {
            let [above, about] = if *is_exact {
                ["", ""]
            } else {
                ["at most ", "about "]
            };
            row(
                out,
                "algebraic connectivity λ₂",
                format_args!("{above}{}", plain(second, 4)),
            )?;
            row(
                out,
                "largest eigenvalue",
                format_args!("{about}{}", plain(self.spectrum.largest(), 4)),
            )?;
        }
        Ok(())
    }
}

impl Display for Analysis {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.write_graph(out)?;
        writeln!(out, "\ngains")?;
        for condition in self.conditions() {
            let verdict = match (condition.holds(), condition.is_tight()) {
                (true, true) => "holds, with equality",
                (true, false) => "holds",
                (false, _) => "FAILS",
            };
            let [greater, lesser] =
                [condition.greater, condition.lesser].map(|side| plain(side, 6));
            let label = format!("Lemma {}: {}", condition.lemma, condition.statement);
            row(
                out,
                &label,
                format_args!("{verdict} ({greater} against {lesser})"),
            )?;
        }
        row(
            out,
            "slowest tracking mode λ",
            format_args!("{} /s", plain(self.decay(), 4)),
        )?;
        // The fleet's common motion is no disagreement.
        let modes = self.spectrum.eigenvalues.iter().copied().skip(1);
        if modes.len() > 0 {
            let decay = Loop::adjoint(&self.scenario).slowest_decay(modes);
            row(
                out,
                "slowest consensus mode",
                format_args!("{} /s", plain(decay, 4)),
            )?;
        }
        let (rate, least) = (self.scenario.control.rate, plain(self.least_rate(), 3));
        row(
            out,
            "control rate",
            format_args!("{rate} Hz; the sampled loops need more than {least} Hz"),
        )?;
        if let Some(chatter) = self.chatter() {
            row(
                out,
                "chatter of the robust term",
                format_args!("about {} m/s or rad/s", plain(chatter, 2)),
            )?;
        }
        writeln!(out, "\nerror bounds")?;
        row(out, "β", plain(self.errors.confidence, 6))?;
        row(out, "L_d", plain(self.errors.holder_constant, 6))?;
        row(
            out,
            "with no prediction, β σ_s",
            plain(self.errors.prior_bound(), 6),
        )?;
        let undelayed = self.ultimate_bound(0.0, &vec![0.0; self.scenario.fleet.agents]);
        row(
            out,
            "tracking error with no delay (Lemma 5)",
            plain(undelayed.cooperative, 4),
        )
    }
}

fn row(out: &mut Formatter<'_>, label: &str, value: impl Display) -> fmt::Result {
    // A combining macron takes no column.
    let width = 44 + label.matches('\u{304}').count();
    writeln!(out, "  {label:<width$} {value}")
}
