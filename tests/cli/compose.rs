//! The fleet in real containers, made from this build's own binary.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;
use std::{fs, ops};

use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{Learning, Record, Throttling};
use rustix::process::Signal;

use crate::background::{Background, SMALL_FLEET, eventually, signal};
use crate::docker::{
    Engine, Project, command, docker, inspect, with_compose_v2, with_docker_script,
};
use crate::support::{Scratch, finish, repo};

/// The median of a figure of an agent's learning steps, for the samples that it took in this stretch of seconds.
fn median_step(
    scratch: &Scratch,
    agent: u32,
    seconds: ops::Range<f64>,
    figure: fn(&Learning) -> f64,
) -> f64 {
    let of_step = |record: Record| match record.body? {
        Body::Learning(learning) if record.source?.id == agent => seconds
            .contains(&(learning.sample.as_ref()?.time_ns as f64 / 1e9))
            .then(|| figure(&learning)),
        _ => None,
    };
    let mut figures: Vec<f64> = scratch.records().into_iter().filter_map(of_step).collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn median_delay(scratch: &Scratch, agent: u32, seconds: ops::Range<f64>) -> f64 {
    median_step(scratch, agent, seconds, |step| step.delay_ns as f64 / 1e9)
}

/// The share of a core that an agent's process really used in this stretch of seconds.
fn share_used(scratch: &Scratch, agent: u32, seconds: ops::Range<f64>) -> f64 {
    let (mut now, mut totals) = (0.0, Vec::new());
    for record in scratch.records() {
        match record
            .body
            .filter(|_| record.source.unwrap_or_default().id == agent)
        {
            Some(Body::Step(step)) => {
                now = step.decision.map_or(now, |made| made.tick as f64 / 50.0)
            }
            Some(Body::Usage(usage)) if seconds.contains(&now) => {
                totals.push((usage.cpu_ns, record.wall_ns))
            }
            _ => {}
        }
    }
    let (first, last) = (totals[0], totals[totals.len() - 1]);
    (last.0 - first.0) as f64 / (last.1 - first.1) as f64
}

#[test]
fn quotas_set_the_delays_and_the_fleet_survives_its_faults() {
    let Some(_engine) = Engine::find("the test of quotas and faults in containers") else {
        return;
    };
    // The windows of agents 1 and 2 are full, and so their work is the same, well before 12 s.
    let keys = "
duration = 22
learner.window = 400
learner.refit = true
learner.delay = 0
agent = { 1.cpu = 0.4, 2.cpu = 0.4, 3.delay = 0.1, 4.delay = 0.1 }
event = [
  { at = 2, action = 'kill', agent = 3 },
  { at = 4, action = 'restart', agent = 3 },
  { at = 3, action = 'cut', link = [1, 2] },
  { at = 6, action = 'heal', link = [1, 2] },
  { at = 15, action = 'throttle', agent = 1, cpu = 0.1 },
]";
    let scratch = Scratch::new();
    scratch.write("small.toml", format!("{SMALL_FLEET}{keys}"));
    let launcher = scratch.spawn("run", "compose up small.toml --tls --out run");
    let project = Project::of(&scratch);
    let token = project.token();
    for container in inspect(&project.list("ps --all")) {
        let host = &container["HostConfig"];
        assert!(
            host["Privileged"] == false && host["CapAdd"].is_null() && host["CapDrop"][0] == "ALL"
        );
        let config = &container["Config"];
        assert_eq!(
            config["Healthcheck"]["Test"][0] == "NONE",
            config["Cmd"][0] == "agent",
            "a health check would eat an agent's quota: {config}"
        );
    }
    let mut page = TcpStream::connect(launcher.line_after("live page at http://")).unwrap();
    let mut status = [0; 12];
    page.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .unwrap();
    page.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 200");
    let coordinator = project.coordinator();
    docker(&format!("exec {coordinator} flotilla health"));
    let reply = scratch.flotilla("throttle 4 0.5 --run run").succeeds();
    assert_eq!(reply, "agent 4 gets 0.5 of a core (quota)\n");
    for (service, quota) in [("agent-2", 4000), ("agent-4", 5000), ("agent-1", 1000)] {
        eventually(service, || {
            (project.quota(service) == [quota, 10_000]).then_some(())
        });
    }
    let outcome = launcher.finish();
    let console = outcome.stderr.clone() + &outcome.succeeds();
    assert_eq!(project.remains(), "");

    let changes = scratch.marks(Kind::Throttled);
    assert!(
        changes
            .iter()
            .all(|mark| mark.throttling() == Throttling::Quota)
    );
    let changed = |agent, share| {
        let change = changes
            .iter()
            .find(|mark| (mark.agent, mark.share) == (agent, share));
        change
            .unwrap_or_else(|| panic!("{changes:?}"))
            .time()
            .seconds()
    };
    changed(4, 0.5);
    let (before, after) = (12.0..15.0, changed(1, 0.1)..22.0);
    let slow = median_delay(&scratch, 1, after.clone());
    let used = [1, 2].map(|agent| share_used(&scratch, agent, after.clone()));
    assert!(
        (0.05..0.105).contains(&used[0]) && used[1] < 0.42,
        "quotas of 0.1 and 0.4 gave {used:?}"
    );
    // On a fast machine agent 2 is idle between samples, so only its steps show what it can get.
    let while_learning = median_step(&scratch, 2, after.clone(), |step| {
        step.cpu_ns as f64 / step.delay_ns as f64
    });
    assert!(
        while_learning > 0.15,
        "a quota of 0.4 gave the learner {while_learning}"
    );
    for fast in [
        median_delay(&scratch, 2, after),
        median_delay(&scratch, 1, before),
    ] {
        assert!(
            slow > 2.5 * fast,
            "{slow} s at 0.1 of a core, {fast} s at 0.4"
        );
    }
    let summary = scratch.summary();
    assert!(summary["agents"][0]["throttled_s"].as_f64().unwrap() > 0.0);
    assert_eq!(summary["agents"][2]["restarts"], 1);
    assert!(
        scratch
            .flotilla("logs run --agent 3")
            .succeeds()
            .contains("restored the checkpoint")
    );
    for kind in [Kind::LinkLost, Kind::LinkRestored] {
        let links: BTreeSet<_> = (scratch.marks(kind).iter())
            .map(|mark| (mark.agent, mark.neighbour))
            .collect();
        assert!(
            links.contains(&(1, 2)) && links.contains(&(2, 3)),
            "{links:?}"
        );
    }
    assert!(scratch.final_spread(&[1, 2, 3, 4]) < 0.1);
    scratch.replays_exactly();

    assert!(token.len() == 32 && !console.contains(&token));
    scratch.run_never_mentions(&token);
    scratch.run_never_mentions("PRIVATE KEY");
    for path in scratch.run_paths() {
        assert_eq!(
            path.metadata().unwrap().uid(),
            rustix::process::geteuid().as_raw()
        );
    }
}

#[test]
fn two_runs_keep_apart_and_leave_nothing_however_they_end() {
    let Some(_engine) = Engine::find("the test of ending runs in containers") else {
        return;
    };
    let scratches = [Scratch::new(), Scratch::new()];
    let [interrupted, killed] = scratches.each_ref().map(|scratch| {
        let endless = "--set fleet.agents=2 --set control.rate=50 --set duration=600";
        scratch.spawn("run", &format!("compose up {endless} --out run"))
    });
    let projects = scratches.each_ref().map(Project::of);
    assert_ne!(projects[0].token(), projects[1].token());

    signal(killed.pid(), Signal::KILL);
    docker(&format!("kill {}", projects[0].coordinator()));
    scratches[0].await_mark(Kind::CoordinatorResumed);
    eventually("the sweep", || {
        projects[1].remains().is_empty().then_some(())
    });
    scratches[1].flotilla("export run").succeeds();

    docker(&format!(
        "exec {} flotilla health",
        projects[0].coordinator()
    ));
    signal(interrupted.pid(), Signal::TERM);
    interrupted.finish().fails(1, "(SIGTERM)");
    assert_eq!(projects[0].remains(), "");
}

const BRIEF: &str =
    "--set fleet.agents=2 --set control.rate=50 --set duration=2 --set agent.1.cpu=0.5";

#[test]
fn compose_v2_plays_into_a_folder_with_a_colon_and_a_dollar() {
    let Some(_engine) = Engine::find("the test of Compose v2") else {
        return;
    };
    let scratch = Scratch::new();
    let mut up = scratch.command(&format!("compose up {BRIEF} --out 12:30,$HOME"));
    if with_compose_v2(&scratch, &mut up).is_some() {
        finish(&mut up).succeeds();
        let summary = scratch.json("12:30,$HOME/summary.json");
        assert_eq!(summary["agents"][0]["throttling"], "quota");
    }
}

#[test]
fn an_engine_without_quotas_is_named_and_learners_are_paced() {
    let Some(_engine) = Engine::find("the test of an engine without quotas") else {
        return;
    };
    let scratch = Scratch::new();
    let script = r#"[ "$1" = info ] || exec docker "$@"
docker "$@" | sed 's/"CpuCfsQuota":true/"CpuCfsQuota":false/'"#;
    let event = "event=[{at=0.2,action='throttle',agent=2,cpu=0.3}]";
    let mut up = scratch.command(&format!("compose up {BRIEF} --set {event} --out run"));
    let outcome = finish(with_docker_script(&scratch, script, &mut up));
    outcome.fails(0, "cannot set CPU quotas");
    let change = |mark: &flotilla_proto::wire::Mark| (mark.agent, mark.share, mark.throttling());
    let mut changes: Vec<_> = scratch.marks(Kind::Throttled).iter().map(change).collect();
    changes.sort_by_key(|&(agent, ..)| agent);
    assert_eq!(
        changes,
        [(1, 0.5, Throttling::Paced), (2, 0.3, Throttling::Paced)]
    );
}

#[test]
fn podman_is_named() {
    let scratch = Scratch::new();
    let script = r#"echo '{"host": {"buildahVersion": "1.28.2"}}'"#;
    finish(with_docker_script(
        &scratch,
        script,
        &mut scratch.command("compose up"),
    ))
    .fails(1, "is Podman");
}

#[test]
fn a_generated_file_runs_with_plain_compose() {
    let Some(engine) = Engine::find("the test of plain Compose") else {
        return;
    };
    let (scratch, name) = (Scratch::new(), "${HOME}'s\"#é");
    let keys = "fleet.agents = 2\ncontrol.rate = 50\nduration = 1\nagent.1.cpu = 0.5";
    let events = "{ at = 0.9, action = 'heal', link = [1, 2] },".repeat(3000);
    scratch.write(
        &format!("{name}.toml"),
        format!("{keys}\nevent = [{events}]"),
    );
    let file = scratch.flotilla(&format!("compose generate {name}.toml"));
    scratch.write("compose.yaml", file.succeeds());
    let project = Project(format!("flotilla-test-{}", std::process::id()));
    let image = format!("{}:latest", project.0);
    let early = scratch.flotilla(&format!("compose up --image {image}"));
    early.fails(2, "has no image");
    scratch
        .flotilla(&format!("compose image --tag {image}"))
        .succeeds();
    let compose = |arguments: &str| {
        let mut compose = command(&format!("{} -p {} {arguments}", engine.compose, project.0));
        compose
            .current_dir(scratch.path(""))
            .env("FLOTILLA_IMAGE", &image);
        Background::spawn(&scratch, "compose", compose.env_remove("FLOTILLA_TOKEN")).finish()
    };
    let outcome = compose("up --exit-code-from coordinator");
    compose("down --volumes").succeeds();
    docker(&format!("image rm {image}"));
    outcome.succeeds();
    let run = fs::read_dir(scratch.path("runs")).unwrap().next().unwrap();
    let run = run.unwrap().path().display().to_string();
    scratch
        .flotilla(&format!("sim {name}.toml --out sim"))
        .succeeds();
    let scenario = scratch.read("sim/scenario.toml");
    assert!(
        scenario.len() > 128 << 10 && scratch.read(&format!("{run}/scenario.toml")) == scenario
    );
    let summary = scratch.json(&format!("{run}/summary.json"));
    assert!(
        summary["complete"] == true && summary["scenario"] == name,
        "{summary}"
    );
    assert_eq!(summary["agents"][0]["throttling"], "quota");
}

#[test]
fn the_checked_in_file_is_what_generate_prints() {
    assert!(
        Scratch::new()
            .flotilla("compose generate throttle")
            .succeeds()
            == fs::read_to_string(repo("deploy/compose.yaml")).unwrap(),
        "run `cargo run compose generate throttle > deploy/compose.yaml`"
    );
}

#[test]
fn a_swarm_file_has_no_key_that_a_stack_refuses() {
    let file = Scratch::new()
        .flotilla("compose generate throttle --swarm")
        .succeeds();
    assert!(file.contains("  agent-6:\n") && file.contains("cpu = 0.1\n"));
    assert!(
        !file.contains("cpu_quota") && !file.contains("cpu_period") && !file.contains("ports:")
    );
}

#[test]
fn a_swarm_file_gives_each_service_its_own_key_and_shares_no_token() {
    let file = Scratch::new()
        .flotilla("compose generate --swarm --keys $mine")
        .succeeds();
    assert_eq!(file.matches("secrets: [agent-3]").count(), 1, "{file}");
    assert!(
        file.contains("/$$mine/agent-3.pem") && !file.contains("TOKEN"),
        "{file}"
    );
}

#[test]
fn without_docker_it_points_to_run_and_makes_nothing() {
    let scratch = Scratch::new();
    finish(scratch.command("compose up").env("PATH", scratch.path(""))).fails(1, "`flotilla run`");
    assert!(!scratch.path("runs").exists());
    scratch
        .flotilla("compose up --set fleet.agents=251")
        .fails(2, "at most 250");
}
