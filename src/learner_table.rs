//! The `[learner]` table that `tune` prints and `learn` reads.
//!
//! A scenario has the same table, but only for a vessel's six inputs and in SI magnitudes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use flotilla_gp::KernelFamily;
use flotilla_model::decode_text;
use flotilla_model::scenario::limits;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::failure::BadInput;

/// A kernel family, as files and flags spell it.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum KernelChoice {
    #[default]
    SquaredExponential,
    Matern32,
    Matern52,
}

impl From<KernelChoice> for KernelFamily {
    fn from(choice: KernelChoice) -> Self {
        match choice {
            KernelChoice::SquaredExponential => Self::SquaredExponential,
            KernelChoice::Matern32 => Self::Matern32,
            KernelChoice::Matern52 => Self::Matern52,
        }
    }
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "expected a number, or a list with one for each input"
)]
pub(crate) enum LengthScales {
    Shared(f64),
    Each(Vec<f64>),
}

/// The keys that define a Gaussian process. A missing key has the scenario's default.
#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LearnerTable {
    pub(crate) kernel: KernelChoice,
    pub(crate) signal_std: f64,
    pub(crate) length_scale: LengthScales,
    pub(crate) noise_bound: f64,
    #[serde(skip_serializing)]
    pub(crate) window: u64,
    // These only matter in a run.
    #[serde(skip_serializing)]
    pub(crate) rkhs_bound: IgnoredAny,
    #[serde(skip_serializing)]
    pub(crate) refit: IgnoredAny,
    #[serde(skip_serializing)]
    pub(crate) delay: IgnoredAny,
}

impl Default for LearnerTable {
    fn default() -> Self {
        let scenario = flotilla_model::Scenario::from_toml("").expect("every key has a default");
        let learner = scenario.learner;
        Self {
            kernel: KernelChoice::default(),
            signal_std: learner.signal_std,
            length_scale: LengthScales::Shared(learner.length_scale.each()[0]),
            noise_bound: learner.noise_bound,
            window: learner.window as u64,
            rkhs_bound: IgnoredAny,
            refit: IgnoredAny,
            delay: IgnoredAny,
        }
    }
}

/// The rest of a scenario may stand around the table.
#[derive(Deserialize, Serialize)]
struct Document {
    learner: Option<LearnerTable>,
}

impl LearnerTable {
    /// Reads the table from a TOML file. The error names the file.
    pub(crate) fn read(path: &Path) -> Result<Self, BadInput> {
        let name = path.display();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| BadInput(format!("{name}: cannot be read: {error}")))?;
        if bytes.len() as u64 > limits::FILE_BYTES {
            return Err(BadInput(format!("{name}: is too large to be a scenario")));
        }
        let text = decode_text(&bytes);
        let document: Document = toml::from_str(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = 1 + text
                .bytes()
                .take(offset)
                .filter(|&byte| byte == b'\n')
                .count();
            BadInput(format!("{name}:{line}: {}", error.message()))
        })?;
        document.learner.ok_or_else(|| {
            BadInput(format!(
                "{name}: has no [learner] table; `flotilla tune` prints one"
            ))
        })
    }

    pub(crate) fn into_toml(self) -> String {
        toml::to_string(&Document {
            learner: Some(self),
        })
        .expect("the table has only TOML's own types")
    }
}
