//! What a Python learner releases for the agent's other parts.

use std::any::Any;
use std::sync::Arc;

use flotilla::Current;
use pyo3::prelude::*;

use super::instance::Method;
use crate::arrays::{Object, array, entries, scalar};

/// Any object. Python parts get it as it is, and built-in ones call its `current`, if it has one.
pub(super) struct Model {
    object: Arc<Py<PyAny>>,
    current: Option<Method>,
}

impl Model {
    pub(super) fn new(py: Python<'_>, object: Arc<Py<PyAny>>) -> PyResult<Self> {
        Ok(Self {
            current: Method::find(object.bind(py), "current")?,
            object,
        })
    }

    /// The object, if a Python learner released this model.
    pub(super) fn object_in(model: &dyn flotilla::Model) -> Option<&Py<PyAny>> {
        let model = (model as &dyn Any).downcast_ref::<Self>()?;
        Some(&model.object)
    }
}

impl flotilla::Model for Model {
    fn current(&self, position: [f64; 2]) -> Option<Current> {
        self.current.as_ref()?.call(|py, current| {
            let answer = current.call1((array(py, &position)?,))?;
            let read = |(velocity, variance): (Object<'_>, Object<'_>)| {
                let velocity = entries(&velocity, "the current")?;
                Ok(Current::new(velocity, scalar(&variance, "its variance")?))
            };
            answer.extract::<Option<_>>()?.map(read).transpose()
        })
    }
}
