//! A run on disk: its folder, its `run.mcap`, and the metrics computed from it.
//!
//! This crate is a part of the `flotilla` program, and not an interface to build on.

mod digest;
mod export;
mod folder;
mod frame;
mod logs;
mod metrics;
mod reader;
mod splits;
mod spread;
mod summarise;
mod summary;
mod trace;
mod writer;

use std::io;
use std::path::{Path, PathBuf};

pub use export::export;
pub use folder::RunFolder;
pub use frame::{Frame, Joiner, Vessel};
pub use logs::{LogLine, logs};
pub use metrics::{Errors, Steady, SteadyErrors};
pub use reader::{Damage, Entry, Reader};
pub use splits::SplitWatch;
pub use spread::Spread;
pub use summary::{AgentSummary, EventSummary, Outcome, Resources, Summary};
pub use trace::trace;
pub use writer::{Writer, header, repair};

/// The version of a run's folder that this build writes. It reads every version up to it.
pub const FORMAT: u32 = 1;

/// Why a run cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder already holds something.
    #[error("{} already exists, and results are never overwritten; choose another --out", .0.display())]
    Exists(PathBuf),
    /// A live run is writing there.
    #[error("a run is still being recorded in {}", .0.display())]
    InUse(PathBuf),
    /// Rewriting the record would lose whatever follows its damage.
    #[error("{0}, and the file is left as it is")]
    Damaged(Damage),
    /// The file is missing, or is not a run that this build can open.
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The disk refused a write.
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        cause: io::Error,
    },
}

impl Error {
    fn unreadable(path: &Path, cause: impl ToString) -> Self {
        Self::Unreadable {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }

    fn unwritable(path: &Path, cause: io::Error) -> Self {
        Self::Unwritable {
            path: path.to_owned(),
            cause,
        }
    }

    /// Whether the user named the wrong place, as opposed to something failing.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Exists(_) | Self::InUse(_) | Self::Unreadable { .. } => true,
            Self::Damaged(_) => false,
            Self::Unwritable { cause, .. } => {
                use io::ErrorKind::*;
                matches!(
                    cause.kind(),
                    NotFound
                        | NotADirectory
                        | PermissionDenied
                        | ReadOnlyFilesystem
                        | InvalidFilename
                )
            }
        }
    }
}
