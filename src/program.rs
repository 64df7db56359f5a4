//! How this program is started again, which it cannot do by itself if an interpreter carries it.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result};
use flotilla_model::Scenario;
use flotilla_parts::{Error, Registry};
use flotilla_study::{Played, Study};
use serde::{Deserialize, Serialize};

use crate::failure::BadInput;

/// Another language's runtime, which has loaded this library and has parts of its own.
pub trait Interpreter: Send + Sync {
    /// Runs these files, and gives `built_in` with all of its own parts. An agent that is alone
    /// in a container may be under a CPU quota.
    fn load(
        &self,
        built_in: Registry,
        files: &[PathBuf],
        in_container: bool,
    ) -> Result<Registry, Error>;

    /// The words that start the command line in a new process, with a scenario's parts.
    fn command(&self, scenario: Option<&Scenario>) -> Result<Vec<OsString>, Error>;

    /// Where each of a scenario's parts that are the user's own came from.
    fn origins(&self, scenario: &Scenario) -> Result<Vec<Origin>, Error>;

    /// The least image that has the command line as `/bin/flotilla`.
    fn image(&self) -> Result<Image, Error>;

    /// How a scenario's parts reach a container, unless it uses none of the interpreter's. That
    /// is either of an image that the user has named, or of [`Self::image`].
    fn container(&self, scenario: &Scenario, is_named: bool) -> Result<Option<Container>, Error>;

    /// Whether the user has given it an executor for a study's runs.
    fn has_executor(&self) -> bool;

    /// Has that executor play each scenario for each trial.
    fn play(&self, scenarios: &[Scenario], trials: u32) -> Result<Runs, Error>;
}

/// Runs in order. A `None` is a chance to stop while waiting for the next.
pub type Runs = Box<dyn Iterator<Item = Result<Option<Played>, Error>>>;

/// Where a part came from.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    /// Which of the five it is.
    pub kind: String,
    /// Its name.
    pub name: String,
    /// The name of the file that registered it.
    pub file: String,
    /// That file's hash.
    pub sha256: String,
}

/// What is in an image, by its path there.
pub struct Image {
    /// Files, with their contents.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    /// Programs and libraries, with where they are now. Those that they link to go too.
    pub binaries: BTreeMap<PathBuf, PathBuf>,
}

/// How the command line is started in a container.
pub struct Container {
    /// Its first words.
    pub command: Vec<String>,
    /// The source and target of each read-only mount.
    pub mounts: Vec<(String, String)>,
    /// Its environment.
    pub variables: BTreeMap<String, String>,
}

thread_local! {
    static INTERPRETER: OnceCell<Arc<dyn Interpreter>> = const { OnceCell::new() };
}

/// Says that the command on this thread is carried by an interpreter.
pub(crate) fn carry_in(interpreter: Arc<dyn Interpreter>) {
    INTERPRETER.with(|slot| slot.set(interpreter).ok());
}

/// The interpreter's answer, if there is an interpreter.
fn ask<T>(question: impl FnOnce(&dyn Interpreter) -> Result<T, Error>) -> Result<Option<T>> {
    let answer = INTERPRETER.with(|slot| slot.get().map(|it| question(&**it)));
    Ok((answer.transpose()).map_err(|cause| BadInput(cause.to_string()))?)
}

pub(crate) fn is_interpreted() -> bool {
    INTERPRETER.with(|slot| slot.get().is_some())
}

fn own_file() -> Result<PathBuf> {
    std::env::current_exe().context("cannot find this program's own file")
}

pub(crate) fn origins(scenario: &Scenario) -> Result<Vec<Origin>> {
    Ok(ask(|it| it.origins(scenario))?.unwrap_or_default())
}

/// What an image of this program holds.
pub(crate) fn image() -> Result<Image> {
    let alone = || {
        Ok(Image {
            files: BTreeMap::new(),
            binaries: [("/bin/flotilla".into(), own_file()?)].into(),
        })
    };
    ask(|it| it.image())?.map_or_else(alone, Ok)
}

/// What a container needs beside that image, or instead of it, if anything.
pub(crate) fn container(scenario: &Scenario, is_named: bool) -> Result<Option<Container>> {
    Ok(ask(|it| it.container(scenario, is_named))?.flatten())
}

/// A study's runs from the user's executor, if there is one.
pub(crate) fn play_elsewhere(
    study: &Study,
    registry: &Registry,
    trials: u32,
) -> Result<Option<Runs>> {
    let play = |it: &dyn Interpreter| it.play(&study.scenarios(registry)?, trials);
    Ok(ask(|it| it.has_executor().then(|| play(it)).transpose())?.flatten())
}

/// The words that start this program.
pub(crate) struct Program(Vec<OsString>);

impl Program {
    /// This program, with the parts that a scenario needs.
    pub(crate) fn find(scenario: Option<&Scenario>) -> Result<Self> {
        Ok(Self(match ask(|it| it.command(scenario))? {
            Some(words) => words,
            None => vec![own_file()?.into()],
        }))
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]);
        command
    }
}
