//! Runs the binary in a scratch folder, and reads what it leaves.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A file in the repository.
pub(crate) fn repo(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    /// Checks the exit status, and that stderr mentions `cause`.
    #[track_caller]
    pub(crate) fn fails(&self, code: i32, cause: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(cause),
            "wanted {code} and {cause:?}: {self:#?}"
        );
        assert!(!self.stderr.contains("panicked at"), "{self:#?}");
    }

    #[track_caller]
    pub(crate) fn succeeds(self) -> String {
        assert_eq!(self.code, Some(0), "{}\n{}", self.stdout, self.stderr);
        self.stdout
    }
}

/// One row of `export`; an empty cell is absent.
pub(crate) type Row = HashMap<String, f64>;

pub(crate) fn rows(csv: &str) -> Vec<Row> {
    let mut lines = csv.lines();
    let columns: Vec<&str> = lines.next().unwrap().split(',').collect();
    let row = |line: &str| {
        let cells = columns
            .iter()
            .zip(line.split(','))
            .filter(|(_, cell)| !cell.is_empty());
        cells
            .map(|(column, cell)| (column.to_string(), cell.parse().unwrap()))
            .collect()
    };
    lines.map(row).collect()
}

/// An empty working folder.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `flotilla` with these space-separated arguments, and none of the caller's settings.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flotilla"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        for (name, _) in
            std::env::vars().filter(|(name, _)| name.starts_with("FLOTILLA_") || name == "RUST_LOG")
        {
            command.env_remove(name);
        }
        command
    }

    pub(crate) fn flotilla(&self, arguments: &str) -> Outcome {
        finish(&mut self.command(arguments))
    }

    pub(crate) fn export(&self, folder: &str) -> Vec<Row> {
        rows(&self.flotilla(&format!("export {folder}")).succeeds())
    }
}

pub(crate) fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome {
        code: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

/// Says that a test did not run, past the harness's capture of output. In CI it fails instead.
pub(crate) fn skip(test: &str, reason: &str) {
    use std::io::Write;
    let is_ci = std::env::var("CI").is_ok_and(|value| value == "true");
    assert!(!is_ci, "CI must run {test}, but {reason}");
    let notice = format!("\n*** SKIPPED {test}: {reason} ***\n");
    std::io::stderr().write_all(notice.as_bytes()).unwrap();
}
