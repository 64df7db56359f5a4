//! The `flotilla` binary, run as users run it. One test binary, so that it is linked once.

mod access;
mod background;
mod boats;
mod check;
mod cluster;
mod compose;
mod faults;
mod hosts;
mod learning;
mod live;
mod logs;
mod python;
mod records;
mod reference;
mod release;
mod report;
mod seas;
mod signals;
mod sim;
mod study;
mod support;
mod throttle;
mod tls;
mod trace;
mod usage;
