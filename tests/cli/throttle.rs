//! `flotilla throttle` and `flotilla health`, on local runs.

use std::net::TcpListener;

use flotilla_proto::wire::Throttling;
use flotilla_proto::wire::mark::Kind;
use rustix::process::Signal;

use crate::background::{Background, SMALL_FLEET, eventually, signal};
use crate::support::{Scratch, finish};

#[test]
fn throttle_finds_the_live_run_and_ignores_a_dead_one() {
    let scratch = Scratch::new();
    scratch.write("small.toml", format!("{SMALL_FLEET}duration = 600"));
    let command = |arguments| {
        let mut command = scratch.command(arguments);
        command.env("XDG_RUNTIME_DIR", scratch.path(""));
        command
    };
    let flotilla = |arguments| finish(&mut command(arguments));
    flotilla("throttle 2 0.5").fails(2, "no run is live");

    let mut first = command("run small.toml --out run");
    let first = Background::spawn(&scratch, "run", first.env("FLOTILLA_TOKEN", "sesame"));
    scratch.await_tick(1);
    let mut second = command("run small.toml --out other --set fleet.agents=2");
    let second = Background::spawn(&scratch, "other", &mut second);
    eventually("the second run", || {
        scratch.path("other/cluster.json").exists().then_some(())
    });
    flotilla("throttle 2 0.5").fails(2, "several runs are live");
    flotilla("throttle 3 0.5 --run other").fails(2, "no agent 3");
    flotilla("throttle 3 0.5 --run .").fails(2, "no run is live in .");
    signal(second.pid(), Signal::KILL);
    second.finish();

    let reply = flotilla("throttle 3 0.25").succeeds();
    assert_eq!(reply, "agent 3 gets 0.25 of a core (paced)\n");
    let mark = scratch.await_mark(Kind::Throttled);
    assert_eq!(
        (mark.agent, mark.share, mark.throttling()),
        (3, 0.25, Throttling::Paced)
    );

    let address = scratch.process("coordinator")["address"].take();
    let address = address.as_str().unwrap();
    let named = format!("throttle 1 1 --coordinator {address}");
    scratch.flotilla(&named).fails(2, "needs its token");
    finish(scratch.command(&named).env("FLOTILLA_TOKEN", "sesame")).succeeds();
    scratch.flotilla(&format!("health {address}")).succeeds();

    signal(first.pid(), Signal::INT);
    first.finish();
    flotilla("throttle 2 0.5").fails(2, "no run is live");
}

#[test]
fn a_bad_share_is_refused() {
    for share in ["0", "-1", "1.5", "nan", "10%"] {
        let outcome = Scratch::new().flotilla(&format!("throttle 1 {share}"));
        outcome.fails(2, "from 0.01 to 1");
    }
}

#[test]
fn a_port_that_accepts_and_says_nothing_is_unhealthy() {
    let frozen = TcpListener::bind("127.0.0.1:0").unwrap();
    let check = format!("health {}", frozen.local_addr().unwrap());
    Scratch::new().flotilla(&check).fails(1, "nothing answers");
}
