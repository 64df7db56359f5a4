//! What stops a coordinator.

use flotilla_net::link::ListenError;

/// Why a coordinator cannot start, or cannot keep its record.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It cannot listen.
    #[error(transparent)]
    Listen(#[from] ListenError),
    /// It cannot record.
    #[error(transparent)]
    Record(#[from] flotilla_record::Error),
    /// The operating system gave no random numbers for the run's id.
    #[error("cannot make the run's id: {0}")]
    Entropy(std::io::Error),
}
