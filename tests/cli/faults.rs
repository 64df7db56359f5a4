//! Real processes that are killed, frozen, cut off and starved of disk.

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use rustix::process::Signal;

use crate::background::{eventually, is_alive, signal};
use crate::support::{Scratch, finish};

const EVERYONE: [u32; 4] = [1, 2, 3, 4];
/// The vessels start about 2 apart.
const CONVERGED: f64 = 0.15;

/// How many samples each of an agent's learners started with.
fn starting_windows(scratch: &Scratch, agent: u32) -> Vec<usize> {
    let of_agent = scratch
        .records()
        .into_iter()
        .filter(|record| record.source.is_some_and(|source| source.id == agent));
    let window = |body| match body {
        Body::LearnerStart(start) => Some(start.window.len() / 9),
        _ => None,
    };
    of_agent.filter_map(|record| window(record.body?)).collect()
}

#[test]
fn a_killed_agent_drifts_and_then_rejoins_with_its_window() {
    let scratch = Scratch::new();
    let events = "event = [{ at = 2.5, action = 'kill', agent = 3 }, { at = 4.5, action = 'restart', agent = 3 }]";
    scratch
        .launch(&format!("duration = 9\n{events}"))
        .finish()
        .succeeds();

    let stopped = scratch
        .marks(Kind::CommandsStopped)
        .into_iter()
        .rfind(|mark| mark.agent == 3 && mark.time().seconds() < 4.5)
        .unwrap();
    let adrift = scratch
        .export("run")
        .into_iter()
        .filter(|row| row["agent"] == 3.0 && (stopped.time().seconds()..4.5).contains(&row["t"]));
    assert!(
        adrift
            .map(|row| row["tau_x"].abs() + row["tau_y"].abs() + row["tau_psi"].abs())
            .reduce(f64::max)
            == Some(0.0)
    );
    for kind in [Kind::LinkLost, Kind::LinkRestored] {
        for neighbour in [2, 4] {
            assert!(
                scratch
                    .marks(kind)
                    .iter()
                    .any(|mark| (mark.agent, mark.neighbour) == (neighbour, 3))
            );
        }
    }
    let windows = starting_windows(&scratch, 3);
    assert!(
        windows.len() == 2 && windows[0] == 0 && windows[1] > 0,
        "{windows:?}"
    );
    assert!(scratch.final_spread(&EVERYONE) < CONVERGED);
    scratch.replays_exactly();
}

#[test]
fn the_rest_converge_without_a_dead_agent_and_a_damaged_checkpoint_is_skipped() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 8\nevent = [{ at = 6, action = 'restart', agent = 1 }]");
    eventually("a checkpoint", || {
        scratch
            .path("run/checkpoints/agent-1.checkpoint")
            .exists()
            .then_some(())
    });
    signal(scratch.pid("1"), Signal::KILL);
    scratch.await_mark(Kind::Killed);
    scratch.write("run/checkpoints/agent-1.checkpoint", "FLOTILLA");
    let outcome = run.finish();
    assert!(
        outcome.stderr.contains("agent-1.checkpoint: it is damaged"),
        "{outcome:#?}"
    );
    outcome.succeeds();
    assert_eq!(starting_windows(&scratch, 1), [0, 0]);
    let before_restart: Vec<_> = scratch
        .export("run")
        .into_iter()
        .filter(|row| row["t"] == 5.98 && row["agent"] != 1.0)
        .collect();
    assert!(
        before_restart
            .windows(2)
            .all(
                |pair| (pair[0]["x"] - pair[1]["x"]).hypot(pair[0]["y"] - pair[1]["y"]) < CONVERGED
            )
    );
}

#[test]
fn a_frozen_agent_is_dropped_and_comes_back_by_itself() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 12");
    scratch.await_tick(25);
    signal(scratch.pid("2"), Signal::STOP);
    // By then its connections have timed out too.
    scratch.await_mark(Kind::Left);
    signal(scratch.pid("2"), Signal::CONT);
    run.finish().succeeds();

    let about_it = |kind| {
        scratch
            .marks(kind)
            .into_iter()
            .filter(|mark| mark.neighbour == 2 || (mark.agent, mark.neighbour) == (2, 0))
    };
    let thawed = about_it(Kind::Left).next().unwrap().time();
    assert!(
        about_it(Kind::LinkLost)
            .filter(|mark| mark.time() < thawed)
            .count()
            >= 2
    );
    assert!(
        about_it(Kind::LinkRestored)
            // The promise is 2 s, and the test itself takes a while to see the mark and thaw it.
            .filter(|mark| (0.0..3.0).contains(&mark.time().seconds_since(thawed)))
            .count()
            >= 2
    );
    assert!(scratch.final_spread(&EVERYONE) < CONVERGED);
    scratch.replays_exactly();
}

#[test]
fn a_split_is_reported_and_healed_on_a_bad_network() {
    let scratch = Scratch::new();
    let keys = "duration = 8
        network = { latency = 0.03, jitter = 0.03, loss = 0.1 }
        event = [
            { at = 0.5, action = 'cut', link = [2, 3] }, { at = 0.5, action = 'cut', link = [4, 1] },
            { at = 2.5, action = 'heal', link = [3, 2] }, { at = 2.5, action = 'heal', link = [4, 1] },
        ]";
    let table = scratch.launch(keys).finish().succeeds();
    assert!(
        table.contains("the graph is split: {1, 2} {3, 4}"),
        "{table}"
    );
    assert!(
        scratch
            .marks(Kind::Merged)
            .iter()
            .any(|mark| (2.5..4.5).contains(&mark.time().seconds())),
        "{table}"
    );
    let agent = &scratch.summary()["agents"][0];
    assert!(
        agent["ignored_messages"].as_u64() > Some(0)
            && agent["dropped_messages"].as_u64().unwrap() > 50,
        "{agent}"
    );
    assert!(scratch.final_spread(&EVERYONE) < CONVERGED);
    scratch.replays_exactly();
}

#[test]
fn a_learner_that_panics_or_hangs_never_stops_control() {
    let scratch = Scratch::new();
    let events = "event = [{ at = 1, action = 'panic-learner', agent = 1 }, { at = 1, action = 'hang-learner', agent = 2 }]";
    scratch
        .launch(&format!("duration = 6\n{events}"))
        .finish()
        .succeeds();
    assert_eq!(scratch.marks(Kind::LearnerPanicked)[0].agent, 1);
    assert!(
        scratch
            .marks(Kind::LearnerHung)
            .iter()
            .any(|mark| mark.agent == 2)
    );
    assert_eq!(starting_windows(&scratch, 1), [0, 0]);
    let predictions = |index: usize| {
        scratch.summary()["agents"][index]["predictions"]
            .as_u64()
            .unwrap()
    };
    assert!(predictions(0) > predictions(1));
    assert!(scratch.final_spread(&EVERYONE) < CONVERGED);
    scratch.replays_exactly();
}

#[test]
fn control_outlasts_a_stalled_and_then_a_killed_coordinator() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 9");
    scratch.await_tick(25);
    let first = scratch.pid("coordinator");
    signal(first, Signal::STOP);
    sleep(Duration::from_millis(3500));
    signal(first, Signal::CONT);
    scratch.await_tick(225);
    signal(first, Signal::KILL);
    run.finish().succeeds();

    let summary = scratch.summary();
    assert!(
        summary["ticks"] == 450 && summary["dropped_records"] == 0,
        "{summary}"
    );
    // A busy machine may delay a vessel's first command, but from then on none goes without.
    let rows = scratch.export("run");
    for agent in EVERYONE {
        let waiting = (rows.iter().filter(|row| row["agent"] == f64::from(agent)))
            .take_while(|row| row["answered"] == 0.0);
        let adrift = summary["agents"][agent as usize - 1]["adrift_ticks"].as_u64();
        assert_eq!(adrift, Some(waiting.count() as u64), "{summary}");
    }
    assert!(scratch.marks(Kind::CommandsStopped).is_empty(), "{summary}");
    assert_eq!(scratch.marks(Kind::CoordinatorResumed).len(), 1);
    assert_ne!(scratch.pid("coordinator"), first);
    scratch.replays_exactly();
}

#[test]
fn a_coordinator_that_is_away_at_the_end_loses_no_record_and_no_throttle() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 9\nfusion.method = 'rbcm'\nevent = [{ at = 3, action = 'throttle', agent = 4, cpu = 0.5 }]");
    scratch.await_tick(10);
    signal(scratch.pid("coordinator"), Signal::STOP);
    sleep(Duration::from_secs(4));
    signal(scratch.pid("coordinator"), Signal::CONT);
    assert_eq!(scratch.await_mark(Kind::Throttled).agent, 4);
    signal(scratch.pid("coordinator"), Signal::STOP);
    sleep(Duration::from_secs(6));
    signal(scratch.pid("coordinator"), Signal::CONT);
    run.finish().succeeds();

    assert_eq!(scratch.summary()["dropped_records"], 0);
    let rows = scratch.export("run");
    for agent in EVERYONE.map(f64::from) {
        let last = rows
            .iter()
            .rfind(|row| row["agent"] == agent && row["answered"] == 1.0);
        assert!(last.unwrap()["t"] > 8.5, "agent {agent}");
    }
}

#[test]
fn an_event_is_not_played_again_by_a_restarted_coordinator() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 5\nevent = [{ at = 2, action = 'restart', agent = 3 }]");
    scratch.await_tick(10);
    let first_life = scratch.pid("3");
    let coordinator = scratch.pid("coordinator");
    eventually("the restart", || (!is_alive(first_life)).then_some(()));
    signal(coordinator, Signal::KILL);
    run.finish().succeeds();
    assert_eq!(starting_windows(&scratch, 3).len(), 2);
}

#[test]
fn a_paused_plant_or_cluster_is_a_mark_and_the_run_goes_on() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 8");
    let pause = |names: &[&str], seconds| {
        let pids: Vec<_> = names.iter().map(|name| scratch.pid(name)).collect();
        pids.iter().for_each(|&pid| signal(pid, Signal::STOP));
        sleep(Duration::from_secs(seconds));
        pids.iter().for_each(|&pid| signal(pid, Signal::CONT));
    };
    scratch.await_tick(25);
    pause(&["plant-sim"], 5);
    scratch.await_tick(150);
    pause(&["plant-sim", "coordinator", "1", "2", "3", "4"], 4);
    let table = run.finish().succeeds();

    for who in ["the plant reports no ticks", "the coordinator stood still"] {
        assert!(table.contains(who), "{table}");
    }
    let summary = scratch.summary();
    assert!(
        summary["ticks"] == 400 && summary["dropped_records"] == 0,
        "{summary}"
    );
    // A plant that made up for lost time would leave 4 s of the steady 5.3 s unanswered.
    assert!(
        summary["steady"]["adrift_share"].as_f64().unwrap() < 0.25,
        "{summary}"
    );
    assert!(scratch.final_spread(&EVERYONE) < CONVERGED);
    scratch.replays_exactly();
}

#[test]
fn the_run_fails_if_the_plant_dies() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 600");
    scratch.await_tick(10);
    signal(scratch.pid("plant-sim"), Signal::KILL);
    run.finish().fails(1, "the run failed: plant-sim died");
    assert!(scratch.summary()["outcome"] == "failed" && scratch.survivors() == 0);
}

#[test]
fn a_diverging_run_stops_with_the_cause_and_finite_results() {
    let scratch = Scratch::new();
    for command in ["run", "sim"] {
        let unstable = "--set fleet.agents=3 --set control.gains=[1,900,2,900]";
        scratch
            .flotilla(&format!("{command} {unstable} --out {command}"))
            .fails(1, "diverged at");
        assert_eq!(
            scratch.json(&format!("{command}/summary.json"))["outcome"],
            "failed"
        );
        let rows = scratch.export(command);
        assert!(
            rows.iter()
                .flat_map(|row| row.values())
                .all(|value| value.is_finite())
        );
    }
}

#[test]
fn a_disk_that_takes_no_more_is_a_clear_error() {
    let scratch = Scratch::new();
    for command in ["run", "sim"] {
        let mut limited = Command::new("sh");
        limited.args([
            "-c",
            "trap '' XFSZ; ulimit -f 400; exec \"$@\"",
            "sh",
            env!("CARGO_BIN_EXE_flotilla"),
            command,
            "--out",
        ]);
        finish(limited.arg(scratch.path(command))).fails(1, "run.mcap: File too large");
        assert!(!scratch.export(command).is_empty());
    }
}
