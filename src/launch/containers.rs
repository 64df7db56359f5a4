//! A cluster of containers. Compose makes them, and a `docker start --attach` stands for each, to
//! pass on its warnings and its exit status.

use std::collections::HashMap;
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use flotilla_model::{AgentId, Scenario};
use flotilla_net::{Access, random_id};
use flotilla_proto::wire::{Role, Source};
use flotilla_record::RunFolder;
use rustix::process::{getegid, geteuid};

use super::banner::{LIVE_PAGE, await_addresses};
use super::compose_file::{ComposeFile, Driver, Quota, service};
use super::docker::{self, Compose, Engine, ask, docker};
use super::sweeper::Sweeper;
use super::{Cluster, Exit, Prepared};
use crate::commands::role::TOKEN_VARIABLE;
use crate::output;

/// Docker reports a death by signal N as the status 128 + N.
const SIGNALLED: i32 = 128;
const KILL_POLL: Duration = Duration::from_millis(20);

pub(crate) struct Options {
    pub(crate) name: String,
    pub(crate) engine: Engine,
    pub(crate) compose: Compose,
    pub(crate) image: String,
    pub(crate) start_timeout: f64,
}

pub(crate) struct Containers {
    coordinator: SocketAddr,
    token: String,
    /// Each service's container.
    ids: HashMap<String, String>,
    attached: HashMap<Source, Child>,
    _sweeper: Sweeper,
    _folder: Prepared,
}

impl Containers {
    /// Makes a Compose project of its own, and starts the coordinator and then everything else.
    pub(crate) fn start(
        scenario: &Scenario,
        folder: &RunFolder,
        options: &Options,
    ) -> Result<Self> {
        let folder = Prepared::new(folder, scenario)?;
        let (project, token) = (format!("flotilla-{:.12}", random_id()?), random_id()?);
        let sweeper = Sweeper::start(&project)?;
        // A port of Docker's choosing would change when the coordinator is restarted.
        let reserve = || TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
        let reserved = (reserve()?, reserve()?);
        let (coordinator, live) = (reserved.0.local_addr()?, reserved.1.local_addr()?);
        let file = ComposeFile {
            scenario,
            name: &options.name,
            driver: Driver::Launcher {
                user: calling_user(&options.engine),
                coordinator,
                live,
                start_timeout: options.start_timeout,
            },
        };
        let create = (options.compose.command())
            .args([
                "--project-name",
                &project,
                "--file",
                "-",
                "up",
                "--no-start",
            ])
            .current_dir(folder.path())
            .envs([(TOKEN_VARIABLE, &token), ("FLOTILLA_IMAGE", &options.image)])
            .stdin(Stdio::piped())
            .stdout(sweeper.hold()?)
            .stderr(Stdio::piped())
            .spawn();
        let created = create.and_then(|mut compose| {
            if let Some(mut stdin) = compose.stdin.take() {
                // If it has stopped reading, its own complaint says why.
                stdin.write_all(file.to_string().as_bytes()).ok();
            }
            compose.wait_with_output()
        });
        docker::answer("Compose", created).context("cannot make the containers")?;
        let mut cluster = Self {
            coordinator,
            token,
            ids: docker::containers(&project)?.into_iter().collect(),
            attached: HashMap::new(),
            _sweeper: sweeper,
            _folder: folder,
        };
        drop(reserved);
        let others = [Role::Coordinator, Role::Plant].map(|role| Source::of(role, 0));
        let agents = scenario.graph().agents();
        others
            .into_iter()
            .chain(agents.map(|agent| Source::agent(agent, 0)))
            .try_for_each(|process| cluster.revive(process))?;
        output::note(format_args!("{LIVE_PAGE}{live}"));
        Ok(cluster)
    }

    fn id(&self, process: Source) -> Result<&str> {
        let id = self.ids.get(&service(process)).map(String::as_str);
        id.with_context(|| format!("{process} has no container"))
    }
}

fn calling_user(engine: &Engine) -> String {
    if engine.is_rootless {
        "0:0".to_owned()
    } else {
        format!("{}:{}", geteuid().as_raw(), getegid().as_raw())
    }
}

impl Cluster for Containers {
    const SETS_QUOTAS: bool = true;

    fn coordinator(&self) -> (String, Access) {
        (
            self.coordinator.to_string(),
            Access::Token(self.token.clone()),
        )
    }

    fn kill(&mut self, agent: AgentId) -> Result<bool> {
        let process = Source::agent(agent, 0);
        let Some(mut attached) = self.attached.remove(&process) else {
            return Ok(false);
        };
        // A container that is still starting cannot be killed yet.
        let mut is_dead = false;
        while attached.try_wait()?.is_none() {
            is_dead = is_dead || ask(&mut docker(["kill", self.id(process)?])).is_ok();
            thread::sleep(KILL_POLL);
        }
        Ok(true)
    }

    fn revive(&mut self, process: Source) -> Result<()> {
        let mut attached = docker(["start", "--attach", self.id(process)?])
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {process}"))?;
        if process.role() == Role::Coordinator {
            await_addresses(&mut attached)?;
        }
        attached.stdout = None;
        self.attached.insert(process, attached);
        Ok(())
    }

    fn set_quota(&mut self, agent: AgentId, share: f64) -> Result<()> {
        let Quota { period, runtime } = Quota::of(share);
        let limits = [
            format!("--cpu-period={period}"),
            format!("--cpu-quota={runtime}"),
        ];
        ask(docker(["update"])
            .args(limits)
            .arg(self.id(Source::agent(agent, 0))?))
        .with_context(|| format!("cannot change the quota of agent {agent}"))
        .map(drop)
    }

    fn interrupt(&mut self) {
        if let Ok(id) = self.id(Source::of(Role::Coordinator, 0)) {
            // It may have been frozen on purpose.
            ask(&mut docker(["unpause", id])).ok();
            ask(&mut docker(["kill", "--signal=INT", id])).ok();
        }
    }

    fn poll_exit(&mut self) -> Result<Option<Exit>> {
        for (&process, attached) in &mut self.attached {
            if let Some(status) = attached.try_wait()? {
                self.attached.remove(&process);
                return Ok(Some(Exit {
                    process,
                    code: status.code().filter(|&code| code < SIGNALLED),
                    description: format!("its container's {status}"),
                }));
            }
        }
        Ok(None)
    }
}
