//! A scenario's text, the overrides laid over it, and errors that point into either.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::FromStr;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::fields::{Checked, Problem};
use super::{GpSettings, KnownParts, Scenario, limits, read, read_learner};
use crate::decode_text;

/// Why a scenario was refused, and where.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {message}")]
pub struct ScenarioError {
    place: String,
    message: String,
}

/// A scenario's text, with the name that errors call it by.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// A scenario held in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
        }
    }

    /// Reads a scenario file in any of the encodings that editors save.
    pub fn read(path: &Path) -> Result<Self, ScenarioError> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        let read = File::open(path)
            .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes));
        let message = match read {
            Ok(length) if length as u64 <= limits::FILE_BYTES => {
                return Ok(Self::new(name, decode_text(&bytes)));
            }
            Ok(_) => format!(
                "is larger than the {} MiB allowed for a scenario",
                limits::FILE_BYTES >> 20
            ),
            Err(error) => format!("cannot be read: {error}"),
        };
        Err(ScenarioError {
            place: name,
            message,
        })
    }

    /// The scenario with `overrides` applied in order and defaults filled in.
    pub fn resolve(
        &self,
        overrides: &[Override],
        known: KnownParts<'_>,
    ) -> Result<Scenario, ScenarioError> {
        self.read_with(overrides, |table| read::scenario(table, known))
    }

    /// Only the Gaussian process in its `[learner]` table, which need not be a vessel's.
    pub fn gp_settings(&self) -> Result<GpSettings, ScenarioError> {
        self.read_with(&[], read_learner::gp_alone)
    }

    fn read_with<T>(
        &self,
        overrides: &[Override],
        read: impl FnOnce(&Table) -> Checked<T>,
    ) -> Result<T, ScenarioError> {
        let mut table: Table = self
            .text
            .parse()
            .map_err(|error| self.syntax_error(&error))?;
        for change in overrides {
            change.apply(&mut table).map_err(|message| ScenarioError {
                place: change.place(),
                message,
            })?;
        }
        read(&table).map_err(|Problem { path, message }| {
            let culprit = overrides
                .iter()
                .rfind(|change| path.starts_with(&change.path) || change.path.starts_with(&path));
            ScenarioError {
                place: culprit.map_or_else(|| self.place(self.offset_of(&path)), Override::place),
                message: format!("`{}` {message}", path.join(".").escape_debug()),
            }
        })
    }

    fn syntax_error(&self, error: &toml::de::Error) -> ScenarioError {
        let offset = error.span().map(|span| span.start);
        let line = offset.and_then(|offset| self.text.lines().nth(self.line_number(offset) - 1));
        let excerpt: String = line
            .unwrap_or_default()
            .chars()
            .filter(|letter| !letter.is_control())
            .take(100)
            .collect();
        let message = format!("not valid TOML: {}\n    {excerpt}", error.message());
        ScenarioError {
            place: self.place(offset),
            message,
        }
    }

    /// Where the key, or else the nearest table around it, stands in the text.
    fn offset_of(&self, path: &[String]) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut offset) = (&root, None);
        for key in path {
            let inner = match value {
                DeValue::Array(_) => key
                    .parse::<usize>()
                    .ok()
                    .and_then(|number| value.get(number.checked_sub(1)?)),
                _ => value.get(key.as_str()),
            };
            let Some(inner) = inner else { break };
            (value, offset) = (inner.get_ref(), Some(inner.span().start));
        }
        offset
    }

    fn line_number(&self, offset: usize) -> usize {
        1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    fn place(&self, offset: Option<usize>) -> String {
        match offset {
            Some(offset) => format!("{}:{}", self.name, self.line_number(offset)),
            None => self.name.clone(),
        }
    }
}

/// A `key=value` that replaces one key of a scenario. A value that is not TOML counts as a string.
#[derive(Clone, Debug)]
pub struct Override {
    text: String,
    path: Vec<String>,
    value: Value,
}

impl FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const DEEPEST_KEY: usize = 8;
        let malformed = || "write it as key=value, such as control.switching=tanh".to_owned();
        let (key, value) = text.split_once('=').ok_or_else(malformed)?;
        let path: Vec<String> = key.split('.').map(|part| part.trim().to_owned()).collect();
        if path.len() > DEEPEST_KEY || path.iter().any(String::is_empty) {
            return Err(malformed());
        }
        let value = value
            .trim()
            .parse()
            .unwrap_or_else(|_| Value::from(value.trim()));
        Ok(Self {
            text: text.to_owned(),
            path,
            value,
        })
    }
}

/// The list that a key holds by default, so that one of its entries can be replaced.
fn default_list(path: &[String]) -> Option<Value> {
    let defaults = Value::Table(Scenario::defaults());
    let value = path
        .iter()
        .try_fold(&defaults, |value, key| value.get(key))?;
    value.is_array().then(|| value.clone())
}

impl Override {
    /// The key that it replaces.
    pub fn key(&self) -> String {
        self.path.join(".")
    }

    fn place(&self) -> String {
        format!("override {:?}", self.text)
    }

    fn apply(&self, table: &mut Table) -> Result<(), String> {
        // The two describe the same graph, so a new one replaces whichever was there.
        let key = self.key();
        if let ("fleet.edges" | "fleet.topology", Some(Value::Table(fleet))) =
            (&*key, table.get_mut("fleet"))
        {
            fleet.retain(|key, _| key != "edges" && key != "topology");
        }
        let empty = || Value::Table(Table::new());
        let mut slot = table.entry(&self.path[0]).or_insert_with(empty);
        for (depth, key) in self.path.iter().enumerate().skip(1) {
            let outer = self.path[..depth].join(".");
            slot = match slot {
                Value::Table(table) => table
                    .entry(key)
                    .or_insert_with(|| default_list(&self.path[..=depth]).unwrap_or_else(empty)),
                Value::Array(entries) => {
                    let count = entries.len();
                    let entry = key
                        .parse::<usize>()
                        .ok()
                        .and_then(|number| entries.get_mut(number.checked_sub(1)?));
                    entry.ok_or_else(|| format!("`{outer}` has only the entries 1 to {count}"))?
                }
                _ => {
                    return Err(format!(
                        "`{outer}` is a single value, with no key `{key}` inside"
                    ));
                }
            };
        }
        *slot = self.value.clone();
        Ok(())
    }
}
