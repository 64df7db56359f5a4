//! Real processes on loopback: starting, converging and stopping.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use rustix::process::Signal;

use crate::background::{SMALL_FLEET, eventually, signal};
use crate::support::Scratch;

#[test]
fn eight_processes_converge_and_leave_a_whole_record() {
    let scratch = Scratch::new();
    let table = scratch
        .flotilla("run --set duration=8 --set control.switching=tanh --out run")
        .succeeds();
    assert!(
        table.contains("1600 of 1600 ticks, complete") && table.contains("results: run"),
        "{table}"
    );

    let pids: HashSet<String> = scratch
        .processes()
        .iter()
        .map(|process| process["pid"].to_string())
        .collect();
    assert_eq!((pids.len(), scratch.survivors()), (8, 0));
    let spread = scratch.final_spread(&[1, 2, 3, 4, 5, 6]);
    assert!(
        spread < 0.1,
        "the vessels start about 2 apart, and end {spread} apart"
    );

    let summary = scratch.summary();
    assert_eq!(summary["dropped_records"], 0);
    for agent in summary["agents"].as_array().unwrap() {
        assert!(
            agent["predictions"].as_u64().unwrap() >= 5
                && agent["delay_s"]["p50"].as_f64().unwrap() >= 0.01,
            "{agent}"
        );
        assert!(
            agent["cpu_s"]["max"].as_f64().unwrap() > 0.0
                && agent["response_s"]["p50"].as_f64().unwrap() > 0.0,
            "{agent}"
        );
    }
    let records = scratch.records();
    let sources = |wanted: fn(&Body) -> bool| {
        let matching = records
            .iter()
            .filter(|record| record.body.as_ref().is_some_and(wanted));
        matching
            .map(|record| record.source.unwrap().to_string())
            .collect::<HashSet<_>>()
            .len()
    };
    assert_eq!(
        (
            sources(|body| matches!(body, Body::Log(_))),
            sources(|body| matches!(body, Body::Span(_)))
        ),
        (8, 6)
    );
    scratch.replays_exactly();
}

#[test]
fn two_runs_at_once_do_not_collide() {
    let scratch = Scratch::new();
    scratch.write("small.toml", format!("duration = 1{SMALL_FLEET}"));
    let runs = ["first", "second"].map(|name| scratch.spawn(name, "run small.toml"));
    let [first, second] =
        runs.map(|run| run.finish().succeeds().lines().last().unwrap().to_owned());
    assert_ne!(first, second);
}

#[test]
fn roles_join_in_any_order_and_carry_out_events_without_a_launcher() {
    let scratch = Scratch::new();
    let events = "event = [{ at = 1.5, action = 'kill', agent = 2 }, { at = 2.5, action = 'restart', agent = 2 }]";
    scratch.write("small.toml", format!("duration = 5\n{events}{SMALL_FLEET}"));
    let address = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let roles = [
        "agent --id 3",
        "agent --id 1",
        "plant-sim",
        "agent --id 4",
        "agent --id 2",
    ];
    let members = roles.map(|role| scratch.spawn(role, &format!("{role} --coordinator {address}")));
    std::thread::sleep(Duration::from_millis(300));
    scratch
        .flotilla(&format!(
            "coordinator small.toml --listen {address} --out run"
        ))
        .succeeds();
    members
        .into_iter()
        .for_each(|member| drop(member.finish().succeeds()));
    assert_eq!(scratch.summary()["agents"][1]["restarts"], 1);
    scratch.replays_exactly();
}

#[test]
fn a_process_that_never_comes_is_named() {
    let scratch = Scratch::new();
    let coordinator = scratch.spawn(
        "coordinator",
        "coordinator --set fleet.agents=2 --listen 127.0.0.1:0 --start-timeout 3 --out run",
    );
    let address = coordinator.line_after("listening on ");
    let _members = ["agent --id 1", "plant-sim"]
        .map(|role| scratch.spawn(role, &format!("{role} --coordinator {address}")));
    coordinator
        .finish()
        .fails(1, "failed: agent 2 did not join within 3 s");
}

#[test]
fn a_process_that_dies_before_the_start_is_named() {
    let scratch = Scratch::new();
    let coordinator = scratch.spawn("coordinator", "coordinator --listen 127.0.0.1:0 --out run");
    let agent = scratch.spawn(
        "agent",
        &format!(
            "agent --id 5 --coordinator {}",
            coordinator.line_after("listening on ")
        ),
    );
    scratch.await_mark(Kind::Joined);
    drop(agent);
    coordinator
        .finish()
        .fails(1, "agent 5 went away before the start");
}

#[test]
fn no_child_outlives_a_killed_launcher_even_if_it_is_frozen() {
    let scratch = Scratch::new();
    let run = scratch.launch("duration = 600");
    scratch.await_tick(10);
    signal(scratch.pid("2"), Signal::STOP);
    drop(run);
    let killed = Instant::now();
    eventually("the children to exit", || {
        (scratch.survivors() == 0).then_some(())
    });
    // The promise is 3 s; the rest is for a busy machine.
    assert!(killed.elapsed() < Duration::from_secs(10));
    scratch.replays_exactly();
}

#[test]
fn a_paced_learner_is_delayed_by_its_share() {
    let scratch = Scratch::new();
    let keys = "duration = 3\nlearner.delay = 0\nlearner.refit = true\nagent.1.cpu = 0.01";
    scratch.launch(keys).finish().succeeds();
    let paced = &scratch.summary()["agents"][0];
    assert_eq!(paced["throttling"], "paced");
    assert!(
        paced["delay_s"]["p50"].as_f64().unwrap() >= 98.0 * paced["cpu_s"]["p50"].as_f64().unwrap(),
        "{paced}"
    );
    assert_eq!(paced["emulated_s"]["max"], 0.0);
    scratch.replays_exactly();
}
