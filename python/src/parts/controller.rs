//! `control(time, state, neighbours, disturbance)`.

use flotilla::{Command, Error, PlantTime, Settings, Situation, State};
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::instance::{Instance, Method};
use crate::arrays::{self, array, numbers, vector};
use crate::values::{Neighbour, Thrusts};

pub(super) struct Controller {
    control: Method,
    reference: Option<Method>,
    thrusters: usize,
    instance: Instance,
}

impl Controller {
    pub(super) fn new(part: &Py<PyAny>, settings: &Settings) -> Result<Self, Error> {
        let instance = Instance::for_agent(part, settings)?;
        Ok(Self {
            control: instance.required("control")?,
            reference: instance.optional("reference")?,
            thrusters: settings.hull.thrusters().map_or(0, |all| all.list().len()),
            instance,
        })
    }
}

impl flotilla::Controller for Controller {
    fn control(&mut self, now: &Situation<'_>) -> Command {
        self.control.call(|py, control| {
            let answer = control.call1((
                now.time.seconds(),
                array(py, &now.state.to_array())?,
                PyList::new(py, now.neighbours.iter().copied().map(Neighbour))?,
                array(py, now.disturbance.as_slice())?,
            ))?;
            let Ok(thrusts) = answer.cast::<Thrusts>() else {
                return vector(&answer, "the force").map(Command::force);
            };
            let newtons = numbers(thrusts.get().0.bind(py), "the thrusts", &[self.thrusters])?;
            Ok(Command::thrusts(newtons.into_iter().collect()))
        })
    }

    fn reference(&mut self, time: PlantTime, state: &State) -> Option<State> {
        self.reference.as_ref()?.call(|py, reference| {
            let answer = reference.call1((time.seconds(), array(py, &state.to_array())?))?;
            (!answer.is_none())
                .then(|| arrays::state(&answer))
                .transpose()
        })
    }

    fn save(&self) -> Vec<u8> {
        self.instance.save()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Error> {
        self.instance.restore(saved)
    }
}
