//! The terminal: results go to stdout, and progress to stderr. A closed pipe is no error.

use std::fmt::Display;
use std::io::{self, Write};

use flotilla_model::{PlantTime, Scenario};
use indicatif::{ProgressBar, ProgressStyle};

/// Prints a result.
pub(crate) fn print(text: impl Display) -> io::Result<()> {
    match write!(io::stdout(), "{text}").and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Prints a line for the person watching.
pub(crate) fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

/// Prints a doubt that does not stop the command.
pub(crate) fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// A bar over a run's plant time. It draws nothing unless stderr is a terminal.
pub(crate) struct RunProgress {
    bar: ProgressBar,
    duration: f64,
}

impl RunProgress {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let bar = ProgressBar::new((scenario.duration * 10.0) as u64)
            .with_finish(indicatif::ProgressFinish::AndClear);
        bar.set_style(
            ProgressStyle::with_template("{bar:40.cyan/blue} {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        Self {
            bar,
            duration: scenario.duration,
        }
    }

    pub(crate) fn reach(&self, time: PlantTime) {
        let tenths = (time.seconds() * 10.0) as u64;
        if tenths != self.bar.position() {
            self.bar.set_position(tenths);
            self.bar
                .set_message(format!("{:.1} of {} s", time.seconds(), self.duration));
        }
    }

    pub(crate) fn say(&self, message: &'static str) {
        self.bar.set_message(message);
    }
}
