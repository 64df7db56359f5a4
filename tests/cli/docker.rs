//! Finds Docker and Compose for a test, and looks at what they hold.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;
use std::sync::{Mutex, MutexGuard};

use serde_json::Value;

use crate::support::{Scratch, finish, skip};

const PROJECT_LABEL: &str = "com.docker.compose.project";

pub(crate) fn docker(arguments: &str) -> String {
    finish(Command::new("docker").args(arguments.split_whitespace())).succeeds()
}

/// Docker and Compose, for one test at a time so that they do not starve each other's quotas.
pub(crate) struct Engine {
    pub(crate) compose: &'static str,
    _turn: MutexGuard<'static, ()>,
}

impl Engine {
    pub(crate) fn find(test: &str) -> Option<Self> {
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

/// Makes `docker compose` work for this command. `FLOTILLA_COMPOSE_V2` may name Compose v2's program.
pub(crate) fn with_compose_v2(scratch: &Scratch, command: &mut Command) -> Option<()> {
    let Some(program) = std::env::var_os("FLOTILLA_COMPOSE_V2") else {
        let version = finish(Command::new("docker").args(["compose", "version"]));
        if version.code != Some(0) {
            skip("the test of Compose v2", "FLOTILLA_COMPOSE_V2 is not set");
        }
        return (version.code == Some(0)).then_some(());
    };
    assert!(
        finish(Command::new(&program).arg("version"))
            .succeeds()
            .contains("2.")
    );
    fs::create_dir_all(scratch.path("docker/cli-plugins")).unwrap();
    symlink(program, scratch.path("docker/cli-plugins/docker-compose")).unwrap();
    command.env("DOCKER_CONFIG", scratch.path("docker"));
    Some(())
}

/// Has this command find a shell script in place of `docker`. In it, `docker` is the real one.
pub(crate) fn with_docker_script<'a>(
    scratch: &Scratch,
    script: &str,
    command: &'a mut Command,
) -> &'a mut Command {
    fs::create_dir(scratch.path("bin")).unwrap();
    scratch.write(
        "bin/docker",
        format!("#!/bin/sh\nPATH=${{PATH#*:}}\n{script}"),
    );
    fs::set_permissions(
        scratch.path("bin/docker"),
        fs::Permissions::from_mode(0o755),
    )
    .unwrap();
    let path = std::env::var("PATH").unwrap();
    command.env("PATH", format!("{}:{path}", scratch.path("bin").display()))
}

pub(crate) fn command(words: &str) -> Command {
    let mut words = words.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

/// The containers of the `compose up` whose run is in the folder `run`.
pub(crate) struct Project(pub(crate) String);

impl Project {
    pub(crate) fn of(scratch: &Scratch) -> Self {
        scratch.await_tick(1);
        let folder = scratch.path("run").canonicalize().unwrap();
        let filter = format!("label={PROJECT_LABEL}.working_dir={}", folder.display());
        let ids = docker(&format!("ps --quiet --filter {filter}"));
        let labels = &inspect(&ids)[0]["Config"]["Labels"];
        Self(labels[PROJECT_LABEL].as_str().unwrap().to_owned())
    }

    pub(crate) fn list(&self, what: &str) -> String {
        docker(&format!(
            "{what} --quiet --filter label={PROJECT_LABEL}={}",
            self.0
        ))
    }

    pub(crate) fn container(&self, service: &str) -> String {
        self.list(&format!(
            "ps --filter label=com.docker.compose.service={service}"
        ))
    }

    pub(crate) fn coordinator(&self) -> String {
        self.container("coordinator")
    }

    /// The quota that the engine has in force, and its period, in microseconds.
    pub(crate) fn quota(&self, service: &str) -> [u64; 2] {
        let host = &inspect(&self.container(service))[0]["HostConfig"];
        ["CpuQuota", "CpuPeriod"].map(|key| host[key].as_u64().unwrap())
    }

    pub(crate) fn token(&self) -> String {
        let coordinator = &inspect(&self.coordinator())[0];
        let mut variables = coordinator["Config"]["Env"].as_array().unwrap().iter();
        let token = variables.find_map(|text| text.as_str()?.strip_prefix("FLOTILLA_TOKEN="));
        token.unwrap().to_owned()
    }

    pub(crate) fn remains(&self) -> String {
        let others = ["ps --all", "volume ls"]
            .map(|what| self.list(what))
            .concat();
        let networks = self.list("network ls");
        // Docker 20.10 now and then miscounts a network's endpoints, and then nobody can remove it.
        let is_stuck = |id: &str| {
            let refusal = finish(Command::new("docker").args(["network", "rm", id])).stderr;
            refusal.contains("has active endpoints")
        };
        let left = networks.lines().filter(|id| !is_stuck(id));
        others + &left.collect::<String>()
    }
}

pub(crate) fn inspect(ids: &str) -> Vec<Value> {
    serde_json::from_str(&docker(&format!("inspect {ids}"))).unwrap()
}
