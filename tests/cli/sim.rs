//! Runs in virtual time.

use std::fs;

use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_record::{Reader, RunFolder};

use crate::support::Scratch;

#[test]
fn a_seed_gives_the_same_bytes() {
    let scratch = Scratch::new();
    let files = |folder: &str, seed: u32| {
        scratch
            .flotilla(&format!(
                "sim --set duration=1 --set network.jitter=0.02 --set seed={seed} --out {folder}"
            ))
            .succeeds();
        let entries = fs::read_dir(scratch.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file());
        let mut files: Vec<_> = entries
            .map(|path| {
                (
                    path.file_name().unwrap().to_owned(),
                    fs::read(path).unwrap(),
                )
            })
            .collect();
        files.sort();
        files
    };
    let first = files("first", 5);
    assert!(first == files("again", 5));
    assert!(first != files("other", 6));
}

#[test]
fn the_method_changes_no_start_delay_or_noise() {
    let scratch = Scratch::new();
    let draws = |method: &str| {
        scratch
            .flotilla(&format!(
                "sim --set duration=1 --set fusion.method={method} --out {method}"
            ))
            .succeeds();
        let table = scratch.export(method);
        let starts: Vec<f64> = table[..6].iter().map(|row| row["vx"]).collect();
        let learnings = Reader::open(&RunFolder::at(scratch.path(method)))
            .unwrap()
            .filter_map(|record| {
                let Some(Body::Learning(learning)) = record.body else {
                    return None;
                };
                let sample = learning.sample?;
                let truth = table[sample.tick as usize * 6 + record.source?.id as usize - 1]["d_x"];
                Some((
                    learning.delay_ns,
                    ((sample.disturbance[0] - truth) * 1e9).round() as i64,
                ))
            });
        (starts, learnings.collect::<Vec<_>>())
    };
    let paper = draws("async");
    assert!(paper.1.len() > 60 && paper.1.iter().any(|&(_, noise)| noise != 0));
    assert_eq!(paper, draws("none"));
}

#[test]
fn an_existing_folder_is_left_alone() {
    let scratch = Scratch::new();
    scratch
        .flotilla("sim --set duration=0.1 --out run")
        .succeeds();
    let before = fs::read(scratch.path("run/run.mcap")).unwrap();
    for command in ["sim", "run", "coordinator --listen 127.0.0.1:0"] {
        scratch
            .flotilla(&format!("{command} --set duration=0.1 --out run"))
            .fails(2, "never overwritten");
    }
    assert_eq!(fs::read(scratch.path("run/run.mcap")).unwrap(), before);
}

#[test]
fn faults_take_their_stated_times_and_replay_exactly() {
    let scratch = Scratch::new();
    let scenario = "duration = 12
        fleet = { agents = 3, topology = 'line' }
        event = [
            { at = 1, action = 'kill', agent = 2 }, { at = 3, action = 'restart', agent = 2 },
            { at = 4, action = 'cut', link = [2, 3] }, { at = 5, action = 'heal', link = [2, 3] },
            { at = 6, action = 'panic-learner', agent = 1 },
        ]";
    scratch
        .write("faults.toml", scenario)
        .flotilla("sim faults.toml --out run")
        .succeeds();
    let times = |kind| {
        scratch
            .marks(kind)
            .iter()
            .map(|mark| mark.time().seconds())
            .collect::<Vec<_>>()
    };
    assert_eq!(times(Kind::CommandsStopped), [1.495]);
    assert_eq!(times(Kind::LinkLost), [1.5, 1.5, 4.5, 4.5]);
    assert_eq!(times(Kind::LinkRestored), [3.0, 3.0, 5.0, 5.0]);
    assert_eq!(times(Kind::Merged), [3.0, 5.0]);
    assert_eq!(times(Kind::LearnerPanicked).len(), 1);
    assert!(
        scratch
            .marks(Kind::Split)
            .iter()
            .any(|mark| mark.detail == "{1} {3}")
    );
    assert_eq!(scratch.summary()["agents"][1]["adrift_ticks"], 301);
    assert!(scratch.final_spread(&[1, 2, 3]) < 0.02);
    scratch.replays_exactly();
}
