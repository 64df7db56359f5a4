//! The `flotilla` binary, run as users run it. One test binary, so that it is linked once.

mod reference;
mod sim;
mod support;
