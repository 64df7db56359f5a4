//! A run as CSV, with a row for each tick and agent.

use std::io::{self, Write};

use flotilla_model::Vector3;

use crate::frame::Frame;
use crate::reader::{Entry, Reader};

const COLUMNS: &str = "t,agent,x,y,psi,vx,vy,r,d_x,d_y,d_psi,dhat_x,dhat_y,dhat_psi,bound,tau_x,tau_y,tau_psi,tracking_error,answered";

/// Writes the rest of a run. A cell is empty where the record has no value for it.
pub fn export(reader: &mut Reader, output: impl Write) -> io::Result<()> {
    let mut table = csv::WriterBuilder::new()
        .has_headers(false)
        .buffer_capacity(64 << 10)
        .from_writer(output);
    table.write_record(COLUMNS.split(',')).map_err(into_io)?;
    reader.scan(|entry| match entry {
        Entry::Frame(frame) => write_frame(&mut table, frame).map_err(into_io),
        Entry::Record(_) => Ok(()),
    })?;
    table.flush()
}

fn write_frame(table: &mut csv::Writer<impl Write>, frame: &Frame) -> csv::Result<()> {
    let cells = |vector: Option<Vector3>| [0, 1, 2].map(|entry| vector.map(|vector| vector[entry]));
    frame
        .vessels
        .iter()
        .zip(1..)
        .try_for_each(|(vessel, agent): (_, u32)| {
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
