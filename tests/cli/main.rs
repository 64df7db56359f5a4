//! The `flotilla` binary, run as users run it. One test binary, so that it is linked once.

mod access;
mod background;
mod cluster;
mod faults;
mod learning;
mod live;
mod python;
mod records;
mod reference;
mod sim;
mod support;
