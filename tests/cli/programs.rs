//! Programs other than `flotilla` that are built on its library.

use std::ops::Deref;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Once;

use crate::support::{Outcome, Scratch, finish, repo};

#[derive(Clone, Copy)]
pub(crate) enum Program {
    /// `examples/own-method`.
    OwnMethod,
    /// `tests/parts`.
    TestParts,
}

/// A working folder whose commands are another program's. All else is the stock program's.
pub(crate) struct Workshop {
    program: Program,
    pub(crate) stock: Scratch,
}

impl Workshop {
    pub(crate) fn new(program: Program) -> Self {
        // Cargo does not build another package's program for a test. Their libraries are built already.
        static BUILD: Once = Once::new();
        BUILD.call_once(|| {
            let mut cargo = Command::new(env!("CARGO"));
            cargo.args([
                "build",
                "--workspace",
                "--bin=own-method",
                "--example=test-parts",
            ]);
            cargo.args((!cfg!(debug_assertions)).then_some("--release"));
            // Build scripts watch these, which Cargo sets for a running test.
            for (name, _) in std::env::vars().filter(|(name, _)| {
                name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
            }) {
                cargo.env_remove(name);
            }
            finish(cargo.current_dir(repo(""))).succeeds();
        });
        Self {
            program,
            stock: Scratch::new(),
        }
    }

    pub(crate) fn flotilla(&self, arguments: &str) -> Outcome {
        let file = match self.program {
            Program::OwnMethod => "own-method",
            Program::TestParts => "examples/test-parts",
        };
        let stock = self.stock.command(arguments);
        let mut command = Command::new(Path::new(stock.get_program()).with_file_name(file));
        for (name, _) in stock.get_envs() {
            command.env_remove(name);
        }
        command.args(stock.get_args()).env_remove("RUST_BACKTRACE");
        finish(command.current_dir(self.path("")).stdin(Stdio::null()))
    }

    #[track_caller]
    pub(crate) fn replays_exactly(&self) {
        let verdict = self.flotilla("replay run").succeeds();
        assert!(
            verdict.ends_with("are bit-identical\n") && !verdict.starts_with("0 "),
            "{verdict}"
        );
    }
}

impl Deref for Workshop {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.stock
    }
}
