//! The built-in scenarios, and the arguments that choose a scenario and a folder for its results.

use std::path::{Path, PathBuf};

use anyhow::Result;
use flotilla_agent::method_names;
use flotilla_model::Scenario;
use flotilla_model::scenario::{Override, Source};
use flotilla_record::RunFolder;

use crate::failure::BadInput;

const BUILT_IN: [(&str, &str); 3] = [
    ("paper", include_str!("../scenarios/paper.toml")),
    ("transit", include_str!("../scenarios/transit.toml")),
    ("throttle", include_str!("../scenarios/throttle.toml")),
];

pub(crate) fn built_in_names() -> Vec<&'static str> {
    BUILT_IN.iter().map(|&(name, _)| name).collect()
}

/// A built-in scenario's text, with its comments.
pub(crate) fn built_in(name: &str) -> Option<&'static str> {
    BUILT_IN
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|&(_, text)| text)
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct ScenarioArgs {
    /// A TOML file, or a built-in name: paper, transit or throttle
    #[arg(default_value = "paper")]
    pub(crate) scenario: PathBuf,

    /// Replace any key of the scenario; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub(crate) overrides: Vec<Override>,
}

impl ScenarioArgs {
    /// The scenario's text. A file wins over a built-in of the same name.
    pub(crate) fn source(&self) -> Result<Source> {
        let path = &self.scenario;
        match path.to_str().and_then(built_in) {
            Some(text) if !path.is_file() => Ok(Source::new(self.name(), text)),
            None if !path.exists() => {
                let names = built_in_names().join(", ");
                Err(BadInput(format!(
                    "{} is neither a file nor a built-in scenario ({names})",
                    path.display()
                ))
                .into())
            }
            _ => Ok(Source::read(path)?),
        }
    }

    pub(crate) fn load(&self) -> Result<Scenario> {
        Ok(self.source()?.resolve(&self.overrides, &method_names())?)
    }

    pub(crate) fn name(&self) -> String {
        self.scenario
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}

/// Makes the folder `out`, or else a new one inside `parent` that is named after the scenario and the time.
pub(crate) fn results_folder(out: Option<&Path>, parent: &str, name: &str) -> Result<RunFolder> {
    let plain = |letter: char| {
        if letter.is_alphanumeric() {
            letter
        } else {
            '-'
        }
    };
    let name: String = name.chars().map(plain).take(40).collect();
    let name = format!(
        "{name}-{}",
        jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S")
    );
    Ok(out.map_or_else(
        || RunFolder::create_unique(Path::new(parent), &name),
        RunFolder::create,
    )?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_scenario_spells_out_the_defaults() {
        let resolved = |text| Scenario::from_toml(text).unwrap().to_toml();
        assert_eq!(resolved(built_in("paper").unwrap()), resolved(""));
    }
}
