//! Docker's command line, which already knows the user's engine, context and credentials.

use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};
use std::{fmt, io};

use anyhow::{Context, Result, anyhow, ensure};

const WITHOUT_DOCKER: &str = "`flotilla run` plays the same scenario as local processes";

/// In a group of its own, a command is not cut off halfway by Ctrl-C.
fn detached(program: &str) -> Command {
    let mut command = Command::new(program);
    command.process_group(0).stdin(Stdio::null());
    command
}

pub(super) fn docker<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Command {
    let mut command = detached("docker");
    command.args(arguments);
    command
}

/// Runs a command to its end, and returns what it printed.
pub(super) fn ask(command: &mut Command) -> Result<String> {
    let outcome = command.output();
    answer(command.get_program().display(), outcome)
}

/// What a command printed, or else its complaint.
pub(super) fn answer(program: impl fmt::Display, outcome: io::Result<Output>) -> Result<String> {
    let output = outcome.with_context(|| format!("cannot run {program}"))?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    ensure!(output.status.success(), "{}", text(&output.stderr));
    Ok(text(&output.stdout))
}

/// A Docker engine that answers.
pub(crate) struct Engine {
    /// Whether root in a container is the calling user outside it.
    pub(super) is_rootless: bool,
}

impl Engine {
    pub(crate) fn find() -> Result<Self> {
        // Unlike `info`, this fails in every version when there is no engine.
        let options = ask(&mut docker(["version"]))
            .and_then(|_| ask(&mut docker(["info", "--format={{.SecurityOptions}}"])))
            .map_err(|cause| anyhow!("Docker is not available: {cause:#}\n{WITHOUT_DOCKER}"))?;
        Ok(Self {
            is_rootless: options.contains("rootless"),
        })
    }
}

/// The words that call Compose.
#[derive(Clone, Copy)]
pub(crate) struct Compose(&'static [&'static str]);

impl Compose {
    /// Finds v2, or else v1.
    pub(crate) fn find() -> Result<Self> {
        [Self(&["docker", "compose"]), Self(&["docker-compose"])]
            .into_iter()
            .find(|compose| ask(compose.command().args(["version", "--short"])).is_ok())
            .with_context(|| {
                format!(
                    "neither `docker compose` nor `docker-compose` is installed\n{WITHOUT_DOCKER}"
                )
            })
    }

    pub(super) fn command(self) -> Command {
        let mut command = detached(self.0[0]);
        command.args(&self.0[1..]);
        command
    }
}

/// The filter for all that Compose made for a project.
pub(super) fn in_project(project: &str) -> String {
    format!("--filter=label=com.docker.compose.project={project}")
}

/// The id of each of a project's containers, after the name of its service.
pub(super) fn containers(project: &str) -> Result<Vec<(String, String)>> {
    let format = r#"--format={{.Label "com.docker.compose.service"}} {{.ID}}"#;
    let listing = ask(&mut docker(["ps", "--all", &in_project(project), format]))?;
    let pairs = listing.lines().filter_map(|line| line.split_once(' '));
    Ok(pairs
        .map(|(service, id)| (service.to_owned(), id.to_owned()))
        .collect())
}
