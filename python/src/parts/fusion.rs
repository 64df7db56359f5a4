//! `fuse(time, state, predictions)`.

use flotilla::{Error, Estimate, Evidence, Prediction, Settings};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use super::instance::{Instance, Method};
use super::model::Model;
use crate::arrays::{Object, array, optional, scalar, vector};
use crate::values;

pub(super) struct Fusion {
    fuse: Method,
    absorb: Option<Method>,
    instance: Instance,
}

impl Fusion {
    pub(super) fn new(part: &Py<PyAny>, settings: &Settings) -> Result<Self, Error> {
        let instance = Instance::for_agent(part, settings)?;
        Ok(Self {
            fuse: instance.required("fuse")?,
            absorb: instance.optional("absorb")?,
            instance,
        })
    }

    fn extras<'py>(&self, py: Python<'py>, now: &Evidence<'_>) -> PyResult<Bound<'py, PyDict>> {
        let extras = PyDict::new(py);
        if self.fuse.takes("observed") {
            let observed = now.observed.map(<[f64; 3]>::from);
            extras.set_item("observed", optional(py, observed)?)?;
        }
        if self.fuse.takes("sample") {
            extras.set_item("sample", now.sample.copied().map(values::Sample))?;
        }
        if self.fuse.takes("model") {
            extras.set_item("model", now.model.and_then(Model::object_in))?;
        }
        if self.fuse.takes("current") {
            let here = now.state.pose.xy().into();
            let current = now.model.and_then(|model| model.current(here));
            extras.set_item("current", optional(py, current.map(|it| it.velocity))?)?;
        }
        Ok(extras)
    }
}

/// Three numbers, or a pair of those and a bound.
fn estimate(answer: &Object<'_>) -> PyResult<Estimate> {
    let mean = |mean: &Object<'_>| vector(mean, "the disturbance").map(Estimate::new);
    match answer.cast::<PyTuple>() {
        Ok(pair) if pair.len() == 2 && pair.get_item(0)?.len().is_ok() => {
            Ok(mean(&pair.get_item(0)?)?.within(scalar(&pair.get_item(1)?, "the bound")?))
        }
        _ => mean(answer),
    }
}

impl flotilla::Fusion for Fusion {
    fn fuse(&mut self, evidence: &Evidence<'_>, _: &mut [f64]) -> Estimate {
        self.fuse.call(|py, fuse| {
            let predictions = PyList::empty(py);
            for &prediction in evidence.predictions.iter().flatten() {
                predictions.append(values::Prediction(prediction))?;
            }
            let state = array(py, &evidence.state.to_array())?;
            let arguments = (evidence.time.seconds(), state, predictions);
            estimate(&fuse.call(arguments, Some(&self.extras(py, evidence)?))?)
        })
    }

    fn absorb(&mut self, _: usize, prediction: &Prediction) {
        if let Some(absorb) = &self.absorb {
            absorb.call(|_, absorb| absorb.call1((values::Prediction(*prediction),)).map(drop));
        }
    }

    fn save(&self) -> Vec<u8> {
        self.instance.save()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Error> {
        self.instance.restore(saved)
    }
}
