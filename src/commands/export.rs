use std::path::PathBuf;

use anyhow::Result;
use flotilla_record::{Reader, RunFolder, export};

use crate::{output, results};

/// Print a run as CSV, with a row for each tick and agent
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  flotilla export runs/trial > trial.csv")]
pub(super) struct Args {
    /// The run's folder
    dir: PathBuf,
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let mut reader = Reader::open(&RunFolder::at(self.dir))?;
        if export(&mut reader, std::io::stdout().lock())? {
            output::warn(
                "the plant reports no true state, so the states and slot errors are the agents' estimates",
            );
        }
        results::warn_of_damage(&reader);
        Ok(())
    }
}
