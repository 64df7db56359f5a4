//! The built-in controllers.

mod adjoint;

use flotilla_parts::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    registry.controller("adjoint", adjoint::Adjoint::new)
}
