//! Starts a cluster and sees it through its run, whatever its processes run in.

pub(crate) mod banner;
mod cluster;
pub(crate) mod compose;
pub(crate) mod containers;
pub(crate) mod directory;
pub(crate) mod docker;
pub(crate) mod engine;
pub(crate) mod image;
pub(crate) mod keys;
pub(crate) mod local;
mod oversee;
mod supervisor;
pub(crate) mod sweeper;
pub(crate) mod variables;

pub(crate) use oversee::see_through;
