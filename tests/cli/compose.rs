//! The fleet in real containers, made from this build's own binary.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::sync::{Mutex, MutexGuard};
use std::{fs, ops};

use flotilla_proto::wire::Throttling;
use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use rustix::process::Signal;
use serde_json::Value;

use crate::background::{Background, SMALL_FLEET, eventually, signal};
use crate::support::{Scratch, finish, repo, skip};

const PROJECT_LABEL: &str = "com.docker.compose.project";

fn docker(arguments: &str) -> String {
    finish(Command::new("docker").args(arguments.split_whitespace())).succeeds()
}

/// Docker and Compose, for one test at a time so that they do not starve each other's quotas.
struct Engine {
    compose: &'static str,
    _turn: MutexGuard<'static, ()>,
}

impl Engine {
    fn find(test: &str) -> Option<Self> {
        static TURN: Mutex<()> = Mutex::new(());
        let works = |words: &str| {
            let output = command(words).arg("version").output();
            output.is_ok_and(|output| output.status.success())
        };
        let compose = ["docker compose", "docker-compose"]
            .into_iter()
            .find(|compose| cfg!(target_os = "linux") && works("docker") && works(compose));
        if compose.is_none() {
            skip(test, "it needs Linux, a Docker engine and Compose");
        }
        Some(Self {
            compose: compose?,
            _turn: flotilla_net::lock(&TURN),
        })
    }
}

fn command(words: &str) -> Command {
    let mut words = words.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

/// The containers of the `compose up` whose run is in the folder `run`.
struct Project(String);

impl Project {
    fn of(scratch: &Scratch) -> Self {
        scratch.await_tick(1);
        let folder = scratch.path("run").canonicalize().unwrap();
        let filter = format!("label={PROJECT_LABEL}.working_dir={}", folder.display());
        let ids = docker(&format!("ps --quiet --filter {filter}"));
        let labels = &inspect(&ids)[0]["Config"]["Labels"];
        Self(labels[PROJECT_LABEL].as_str().unwrap().to_owned())
    }

    fn list(&self, what: &str) -> String {
        docker(&format!(
            "{what} --quiet --filter label={PROJECT_LABEL}={}",
            self.0
        ))
    }

    fn coordinator(&self) -> String {
        self.list("ps --filter label=com.docker.compose.service=coordinator")
    }

    fn token(&self) -> String {
        let coordinator = &inspect(&self.coordinator())[0];
        let mut variables = coordinator["Config"]["Env"].as_array().unwrap().iter();
        let token = variables.find_map(|text| text.as_str()?.strip_prefix("FLOTILLA_TOKEN="));
        token.unwrap().to_owned()
    }

    fn remains(&self) -> String {
        ["ps --all", "network ls", "volume ls"]
            .map(|what| self.list(what))
            .concat()
    }
}

fn inspect(ids: &str) -> Vec<Value> {
    serde_json::from_str(&docker(&format!("inspect {ids}"))).unwrap()
}

/// An agent's median delay for the samples that it took in this stretch of seconds.
fn median_delay(scratch: &Scratch, agent: u32, seconds: ops::Range<f64>) -> f64 {
    let delay = |record: flotilla_proto::wire::Record| match record.body? {
        Body::Learning(learning) if record.source?.id == agent => seconds
            .contains(&(learning.sample?.time_ns as f64 / 1e9))
            .then_some(learning.delay_ns),
        _ => None,
    };
    let mut delays: Vec<u64> = scratch.records().into_iter().filter_map(delay).collect();
    delays.sort_unstable();
    delays[delays.len() / 2] as f64 / 1e9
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
    let launcher = scratch.spawn("run", "compose up small.toml --out run");
    let project = Project::of(&scratch);
    let token = project.token();
    for container in inspect(&project.list("ps --all")) {
        let host = &container["HostConfig"];
        assert!(
            host["Privileged"] == false && host["CapAdd"].is_null() && host["CapDrop"][0] == "ALL"
        );
    }
    let mut page = TcpStream::connect(launcher.line_after("live page at http://")).unwrap();
    let mut status = [0; 12];
    page.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .unwrap();
    page.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 200");
    let reply = scratch.flotilla("throttle 4 0.5 --run run").succeeds();
    assert_eq!(reply, "agent 4 gets 0.5 of a core (quota)\n");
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
    let mut paths = vec![scratch.path("run")];
    while let Some(path) = paths.pop() {
        assert_eq!(
            path.metadata().unwrap().uid(),
            rustix::process::geteuid().as_raw()
        );
        match fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => assert!(!String::from_utf8_lossy(&fs::read(path).unwrap()).contains(&token)),
        }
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
    signal(interrupted.pid(), Signal::INT);
    interrupted.finish().fails(1, "interrupted");
    assert_eq!(projects[0].remains(), "");
}

#[test]
fn a_generated_file_runs_with_plain_compose() {
    let Some(engine) = Engine::find("the test of plain Compose") else {
        return;
    };
    let (scratch, name) = (Scratch::new(), "${HOME}'s\"#é");
    let keys = "fleet.agents = 2\ncontrol.rate = 50\nduration = 1\nagent.1.cpu = 0.5";
    scratch.write(&format!("{name}.toml"), keys);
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
    let summary = scratch.json(&format!("{}/summary.json", run.unwrap().path().display()));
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
fn without_docker_it_points_to_run_and_makes_nothing() {
    let scratch = Scratch::new();
    finish(scratch.command("compose up").env("PATH", scratch.path(""))).fails(1, "`flotilla run`");
    assert!(!scratch.path("runs").exists());
    scratch
        .flotilla("compose up --set fleet.agents=251")
        .fails(2, "at most 250");
}
