//! What a shell does to a launcher: signals, `nohup`, Ctrl-Z and `fg`.

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;
use tokio::signal::unix;

use crate::background::{Background, SMALL_FLEET, signal};
use crate::support::Scratch;

#[test]
fn each_signal_ends_every_process_and_leaves_an_incomplete_run() {
    // With a handler here, children do not inherit an ignored SIGHUP from whatever runs the tests.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let _handler = runtime
        .unwrap()
        .block_on(async { unix::signal(unix::SignalKind::hangup()) });
    for (stop, name) in [
        (Signal::INT, "(SIGINT)"),
        (Signal::TERM, "(SIGTERM)"),
        (Signal::HUP, "(SIGHUP)"),
    ] {
        let scratch = Scratch::new();
        let run = scratch.launch("duration = 600");
        scratch.await_tick(10);
        signal(run.pid(), stop);
        run.finish().fails(1, "the run is incomplete");
        assert_eq!(scratch.survivors(), 0);
        let summary = scratch.summary();
        assert!(
            summary["complete"] == false && summary["outcome"] == "interrupted",
            "{summary}"
        );
        assert!(
            summary["cause"].as_str().unwrap().ends_with(name),
            "{summary}"
        );
        assert!(scratch.export("run").len() >= 40);
    }
}

#[test]
fn under_nohup_a_hangup_changes_nothing() {
    let scratch = Scratch::new();
    scratch.write("small.toml", format!("duration = 3{SMALL_FLEET}"));
    let mut nohup = Command::new("nohup");
    nohup.arg(env!("CARGO_BIN_EXE_flotilla"));
    nohup
        .args(["run", "small.toml", "--out", "run"])
        .current_dir(scratch.path(""));
    let run = Background::spawn(&scratch, "run", &mut nohup);
    scratch.await_tick(1);
    for pid in [run.pid(), scratch.pid("coordinator"), scratch.pid("1")] {
        signal(pid, Signal::HUP);
    }
    run.finish().succeeds();
    assert_eq!(scratch.summary()["events"], serde_json::json!([]));
}

#[test]
fn a_run_goes_on_while_its_launcher_is_suspended_and_loses_no_order() {
    let scratch = Scratch::new();
    let events =
        "{ at = 2, action = 'restart', agent = 2 }, { at = 5.5, action = 'restart', agent = 3 }";
    let run = scratch.launch(&format!("duration = 10\nevent = [{events}]"));
    scratch.await_tick(1);
    // Ctrl-Z's own signal is discarded in a process group that has no shell.
    signal(run.pid(), Signal::STOP);
    sleep(Duration::from_secs(6));
    signal(run.pid(), Signal::CONT);
    run.finish().succeeds();
    let summary = scratch.summary();
    assert!(
        summary["events"].to_string().contains("launcher"),
        "{summary}"
    );
    assert_eq!(
        [1, 2].map(|index| &summary["agents"][index]["restarts"]),
        [1, 1]
    );
}
