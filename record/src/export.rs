//! A run as CSV, with a row for each tick and agent.

use std::io::{self, Write};

use flotilla_model::{Slot, Vector3};

use crate::frame::Frame;
use crate::reader::{Entry, Reader};

const COLUMNS: &str = "t,agent,x,y,psi,vx,vy,r,d_x,d_y,d_psi,dhat_x,dhat_y,dhat_psi,bound,tau_x,tau_y,tau_psi,tracking_error,answered,slot_error,current_x,current_y";

/// Writes the rest of a run. A cell is empty where the record has no value for it.
/// Returns whether any state was an agent's estimate, for lack of the truth.
pub fn export(reader: &mut Reader, output: impl Write) -> io::Result<bool> {
    let scenario = reader.scenario();
    let slots = Vec::from_iter(scenario.graph().agents().map(|agent| scenario.slot(agent)));
    let thrusters = scenario.hull.thrusters.as_ref().map_or(0, Vec::len);
    let mut table = csv::WriterBuilder::new()
        .has_headers(false)
        .buffer_capacity(64 << 10)
        .from_writer(output);
    let thrusts = (1..=thrusters).map(|number| format!("thrust_{number}"));
    let header = COLUMNS.split(',').map(str::to_owned).chain(thrusts);
    table.write_record(header).map_err(into_io)?;
    let mut any_estimated = false;
    reader.scan(|entry| match entry {
        Entry::Frame(frame) => {
            any_estimated |= frame.vessels.iter().any(|vessel| vessel.is_estimated);
            write_frame(&mut table, frame, &slots, thrusters).map_err(into_io)
        }
        Entry::Record(_) => Ok(()),
    })?;
    table.flush().map(|()| any_estimated)
}

fn write_frame(
    table: &mut csv::Writer<impl Write>,
    frame: &Frame,
    slots: &[Slot],
    thrusters: usize,
) -> csv::Result<()> {
    let cells = |vector: Option<Vector3>| [0, 1, 2].map(|entry| vector.map(|vector| vector[entry]));
    frame
        .vessels
        .iter()
        .zip(slots)
        .zip(1..)
        .try_for_each(|((vessel, slot), agent): (_, u32)| {
            let (decision, answer) = (vessel.decision.as_ref(), vessel.answer_to(frame.tick));
            table.serialize((
                frame.time.seconds(),
                agent,
                vessel.state.to_array(),
                cells(vessel.disturbance),
                cells(decision.map(|decision| decision.estimate)),
                decision.and_then(|decision| decision.bound),
                cells(answer.map(|decision| decision.force).or(vessel.force)),
                decision.map(|decision| decision.tracking_error),
                u8::from(answer.is_some()),
                vessel.slot_error(slot, frame.time),
                [0, 1].map(|axis| vessel.current.map(|current| current[axis])),
                Vec::from_iter((0..thrusters).map(|index| vessel.thrusts.get(index))),
            ))
        })
}

/// csv's own conversion hides the kind, and a closed pipe has to be told apart.
fn into_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
