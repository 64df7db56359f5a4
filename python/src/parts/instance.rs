//! What the five kinds of Python part share: how one is made, called, saved and closed.

use std::panic;

use flotilla::{Error, Params, Settings};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};
use serde::de::IgnoredAny;

use crate::arrays::{Object, type_name};
use crate::lock::attach;
use crate::vessel::{Hull, Slot};

/// An exception's traceback. One that `culprit` caused by its answer has none, and says where
/// that method is instead.
pub(super) fn explain(py: Python<'_>, error: PyErr, culprit: Option<&Py<PyAny>>) -> String {
    let error = error.into_value(py);
    let explained = py
        .import("flotilla._making")
        .and_then(|module| module.call_method1("explain", (&error, culprit))?.extract());
    explained.unwrap_or_else(|_| error.to_string())
}

/// A bound method of a part.
pub(super) struct Method {
    function: Py<PyAny>,
    /// The names of its parameters, by which it asks for more than every part gets.
    parameters: Vec<String>,
}

impl Method {
    pub(super) fn find(object: &Object<'_>, name: &str) -> PyResult<Option<Self>> {
        let Some(function) = object.getattr_opt(name)?.filter(|it| it.is_callable()) else {
            return Ok(None);
        };
        let making = object.py().import("flotilla._making")?;
        Ok(Some(Self {
            parameters: making.call_method1("keywords", (&function,))?.extract()?,
            function: function.unbind(),
        }))
    }

    pub(super) fn takes(&self, keyword: &str) -> bool {
        self.parameters.iter().any(|name| name == keyword)
    }

    /// Runs `call` on it under the lock. An exception's traceback is the error.
    pub(super) fn try_call<T>(
        &self,
        call: impl for<'py> FnOnce(Python<'py>, &Object<'py>) -> PyResult<T>,
    ) -> Result<T, String> {
        attach(|py| {
            call(py, self.function.bind(py))
                .map_err(|error| explain(py, error, Some(&self.function)))
        })
    }

    /// The same, where an exception becomes the part's panic.
    pub(super) fn call<T>(
        &self,
        call: impl for<'py> FnOnce(Python<'py>, &Object<'py>) -> PyResult<T>,
    ) -> T {
        (self.try_call(call)).unwrap_or_else(|text| panic::resume_unwind(Box::new(text)))
    }
}

/// An object that a user's class has made.
pub(super) struct Instance {
    /// Only `drop` takes it, so that the object dies at once and under the lock.
    object: Option<Py<PyAny>>,
    save: Option<Method>,
    restore: Option<Method>,
}

impl Instance {
    /// Makes one of an agent's parts.
    pub(super) fn for_agent(part: &Py<PyAny>, settings: &Settings) -> Result<Self, Error> {
        Self::new(part, &settings.params, settings.scenario(), |fields| {
            let neighbours = settings.neighbours.iter().map(|(id, _)| id.number());
            fields.set_item("id", settings.id.number())?;
            fields.set_item("neighbours", neighbours.collect::<Vec<_>>())?;
            fields.set_item("slot", Slot(settings.slot.clone()))?;
            fields.set_item("hull", Hull(settings.hull.clone()))
        })
    }

    /// Makes a part. `fill` gives the fields of its settings that the scenario's text does not.
    pub(super) fn new(
        part: &Py<PyAny>,
        params: &Params,
        scenario: String,
        fill: impl FnOnce(&Bound<'_, PyDict>) -> PyResult<()>,
    ) -> Result<Self, Error> {
        let make = |py: Python<'_>| {
            let fields = PyDict::new(py);
            fill(&fields)?;
            let making = py.import("flotilla._making")?;
            let made = making.call_method1("make", (part, scenario, fields))?;
            let (object, asked): (Object<'_>, Vec<String>) = made.extract()?;
            for key in asked {
                params.get::<IgnoredAny>(&key).ok();
            }
            Ok(Self {
                save: Method::find(&object, "save")?,
                restore: Method::find(&object, "restore")?,
                object: Some(object.unbind()),
            })
        };
        Ok(attach(|py| {
            make(py).map_err(|error| explain(py, error, None))
        })?)
    }

    /// Looks at the object.
    pub(super) fn inspect<T>(
        &self,
        look: impl FnOnce(&Object<'_>) -> PyResult<T>,
    ) -> Result<T, Error> {
        let object = self.object.as_ref().ok_or("it is closed")?;
        Ok(attach(|py| {
            look(object.bind(py)).map_err(|error| explain(py, error, None))
        })?)
    }

    pub(super) fn optional(&self, name: &str) -> Result<Option<Method>, Error> {
        self.inspect(|object| Method::find(object, name))
    }

    pub(super) fn required(&self, name: &str) -> Result<Method, Error> {
        let missing = || format!("it has no method `{name}`").into();
        self.optional(name)?.ok_or_else(missing)
    }

    /// Only bytes are taken. A pickle in a stored run would be code that `replay` runs.
    pub(super) fn save(&self) -> Vec<u8> {
        let saved = |save: &Method| {
            save.call(|_, save| {
                let saved = save.call0()?;
                let bytes = saved.extract::<PyBackedBytes>().map_err(|_| {
                    PyTypeError::new_err(format!("it must be bytes, not {}", type_name(&saved)))
                })?;
                Ok(bytes.to_vec())
            })
        };
        self.save.as_ref().map(saved).unwrap_or_default()
    }

    pub(super) fn restore(&self, saved: &[u8]) -> Result<(), Error> {
        let restore = self.restore.as_ref().ok_or("it has no method `restore`")?;
        Ok(restore.try_call(|py, restore| restore.call1((PyBytes::new(py, saved),)).map(drop))?)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        attach(|py| {
            let (object, _) = (self.object.take(), (self.save.take(), self.restore.take()));
            let making = py.import("flotilla._making");
            if let Err(error) = making.and_then(|module| module.call_method1("close", (object,))) {
                error.write_unraisable(py, None);
            }
        });
    }
}
