//! `observe(time, reading, command)`.

use flotilla::{Command, Error, Observed, Reading, Sample, Settings};
use pyo3::prelude::*;

use super::instance::{Instance, Method};
use crate::arrays::{self, array};
use crate::values;
use crate::vessel::Hull;

pub(super) struct Observer {
    observe: Method,
    hull: Hull,
    instance: Instance,
}

impl Observer {
    pub(super) fn new(part: &Py<PyAny>, settings: &Settings) -> Result<Self, Error> {
        let instance = Instance::for_agent(part, settings)?;
        Ok(Self {
            observe: instance.required("observe")?,
            hull: Hull(settings.hull.clone()),
            instance,
        })
    }
}

impl flotilla::Observer for Observer {
    fn observe(&mut self, reading: &Reading, command: &Command) -> Option<Observed> {
        self.observe.call(|py, observe| {
            let (time, command) = (reading.time, array(py, &self.hull.row(command))?);
            let answer = observe.call1((time.seconds(), values::Reading(*reading), command))?;
            if answer.is_none() {
                return Ok(None);
            } else if let Ok(observed) = answer.cast::<values::Observed>() {
                return Ok(Some(observed.get().0));
            }
            let mut observed = Observed::new(arrays::state(&answer)?);
            let sample = |disturbance| Sample::new(time, observed.state, disturbance);
            observed.sample = reading.disturbance.map(sample);
            Ok(Some(observed))
        })
    }

    fn save(&self) -> Vec<u8> {
        self.instance.save()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Error> {
        self.instance.restore(saved)
    }
}
