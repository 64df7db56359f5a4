//! The built-in observers.

mod exact;

use flotilla_parts::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    registry.observer("exact", |_| Ok(exact::Exact))
}
