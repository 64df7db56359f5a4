//! What a run and a log both give a fit.

use std::collections::BTreeMap;

use flotilla_identify::Sample;
use flotilla_model::{Heading, Thruster, Vector3, nearest_turn};

/// No more of a fleet's vessels are read, as the fit would not use them.
const MOST_VESSELS: usize = 16;

#[derive(Default)]
pub(super) struct Trial {
    /// By the agent's number.
    pub(super) tracks: BTreeMap<u32, Vec<Sample>>,
    /// The thrusters' time constant, where it is certain.
    pub(super) lag: Option<f64>,
    pub(super) rest: RestOfHull,
}

/// The keys of `[hull]` that are not fitted.
#[derive(Default)]
pub(super) struct RestOfHull {
    /// The length, and the frontal and lateral areas, if they are known.
    pub(super) size: Option<[f64; 3]>,
    pub(super) thrusters: Vec<Thruster>,
    /// Whether all that is known of the thrusters is where they are and what the log shows.
    pub(super) thrusters_from_log: bool,
}

impl Trial {
    pub(super) fn push(&mut self, agent: u32, sample: Sample) {
        if self.tracks.len() < MOST_VESSELS || self.tracks.contains_key(&agent) {
            self.tracks.entry(agent).or_default().push(sample);
        }
    }

    /// Turns Earth-fixed forces into the vessel's axes, halfway through the time that each is held.
    pub(super) fn turn_forces_on_board(&mut self) {
        for track in self.tracks.values_mut() {
            let mut latest = None;
            for index in 0..track.len() {
                latest = track[index].heading.or(latest);
                let next = track.get(index + 1).and_then(|next| next.heading);
                let halfway =
                    latest.map(|now| (now + nearest_turn(next.unwrap_or(now), now)) / 2.0);
                let turned =
                    |(force, heading)| Heading::new(heading).to_body(Vector3::from(force)).into();
                track[index].force = track[index].force.zip(halfway).map(turned);
            }
        }
    }
}
