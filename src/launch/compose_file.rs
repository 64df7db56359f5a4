//! A scenario as a Compose file, written for Compose 1.29 and v2 alike.

use std::fmt::{self, Display, Formatter, Write};
use std::net::SocketAddr;

use flotilla_model::Scenario;
use flotilla_proto::wire::{Role, Source};

use super::image::RELEASE;

/// Linux refuses to start a program with a longer environment variable.
pub(crate) const MOST_SCENARIO_BYTES: usize = 127 << 10;

/// Who brings the containers up.
pub(crate) enum Driver {
    /// `docker compose up`.
    Compose,
    /// `docker stack deploy`, which refuses a file that has a CFS quota.
    Swarm,
    /// `flotilla compose up`, from inside the run's folder.
    Launcher {
        /// The coordinator's `UID:GID`.
        user: String,
        /// Where on the host the coordinator and its live page are published.
        coordinator: SocketAddr,
        live: SocketAddr,
        start_timeout: f64,
    },
}

/// A share of a core as a CFS quota, in microseconds.
#[derive(Debug, PartialEq)]
pub(super) struct Quota {
    pub(super) period: u32,
    pub(super) runtime: u32,
}

impl Quota {
    /// A container that has used its quota stands still for the rest of the period, so that is short.
    const PERIOD: f64 = 10_000.0;
    const KERNEL_LEAST_RUNTIME: f64 = 1000.0;

    pub(super) fn of(share: f64) -> Self {
        let period = Self::PERIOD.max(Self::KERNEL_LEAST_RUNTIME / share);
        Self {
            period: period.round() as u32,
            runtime: (period * share).round() as u32,
        }
    }
}

/// The name of the service that runs a process.
pub(super) fn service(process: Source) -> String {
    process.to_string().replace(' ', "-")
}

pub(crate) struct ComposeFile<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) name: &'a str,
    pub(crate) driver: Driver,
}

impl Display for ComposeFile<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.common(out)?;
        self.coordinator(out)?;
        self.members(out)?;
        out.write_str(
            "
volumes:
  # The token and the checkpoints. It is in memory, so every run starts with an empty one.
  state:
    driver_opts: {type: tmpfs, device: tmpfs, o: mode=1777}
",
        )
    }
}

impl ComposeFile<'_> {
    fn is_swarm(&self) -> bool {
        matches!(self.driver, Driver::Swarm)
    }

    fn common(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (usage, version, lifecycle) = if self.is_swarm() {
            (
                "docker stack deploy --compose-file FILE flotilla",
                "version: \"3.8\"\n\n",
                "# Through a virtual address, the coordinator would not see who calls it.
  deploy: {endpoint_mode: dnsrr, restart_policy: {condition: none}}",
            )
        } else {
            (
                "docker compose up --exit-code-from coordinator",
                "",
                "security_opt: [\"no-new-privileges:true\"]",
            )
        };
        // Outside a swarm, only the host itself can reach the live page.
        let is_private = !self.is_swarm();
        write!(
            out,
            r#"# Written by `flotilla compose generate`. The results go to runs/, beside this file.
# Outside the source's deploy/ folder, first make the image with `flotilla compose image`.
#   {usage}

{version}x-container: &container
  image: ${{FLOTILLA_IMAGE:-{RELEASE}}}
  read_only: true
  cap_drop: [ALL]
  {lifecycle}
  # The name of a container that is down must not be looked up outside.
  dns: [127.0.0.1]
  volumes: ["state:/state"]

x-environment: &environment
  FLOTILLA_LISTEN: 0.0.0.0:7400
  FLOTILLA_COORDINATOR: coordinator:7400
  FLOTILLA_TOKEN: ${{FLOTILLA_TOKEN:-}}
  FLOTILLA_TOKEN_FILE: /state/token
  FLOTILLA_LIVE: 0.0.0.0:7480
  FLOTILLA_LIVE_IS_PRIVATE: "{is_private}"
  FLOTILLA_STATE_DIR: /state
  FLOTILLA_IN_CONTAINER: "true"
  RUST_LOG: ${{RUST_LOG:-}}

services:
"#
        )
    }

    fn coordinator(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let name = Quoted(&format!("--name={}", self.name));
        out.write_str(
            "  coordinator:
    <<: *container
    healthcheck: {test: [CMD, flotilla, health], interval: 5s}
    working_dir: /work
    volumes: [\"state:/state\", {type: bind, source: ., target: /work}]
",
        )?;
        if let Driver::Launcher {
            user,
            coordinator,
            live,
            start_timeout,
        } = &self.driver
        {
            return write!(
                out,
                r#"    command: [coordinator, scenario.toml, --out=., {name}, --supervised, --start-timeout={start_timeout}]
    user: "{user}"
    ports: ["{coordinator}:7400", "{live}:7480"]
    environment: *environment
"#
            );
        }
        if !self.is_swarm() {
            out.write_str(
                "    # `docker compose port coordinator 7480` prints the live page's address.
    ports: [\"127.0.0.1::7480\"]
    # No limit. The key makes `docker stack deploy` refuse this file, since a swarm would
    # publish that page on every address. `flotilla compose generate --swarm` writes its own.
    cpu_quota: 0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: {BUILDER: \"${FLOTILLA_BUILDER:-rust:1}\"}
",
            )?;
        }
        write!(
            out,
            r#"    command: [coordinator, {name}, --new-token, --as-owner, --start-timeout=60]
    # Its first act is to become the owner of this folder, so that the results are theirs.
    user: "0:0"
    cap_add: [SETUID, SETGID]
    environment:
      <<: *environment
      FLOTILLA_SCENARIO_TOML: |
"#
        )?;
        // A resolved scenario has only numbers and Flotilla's own words, so nothing needs escaping.
        self.scenario.to_toml().lines().try_for_each(|line| {
            let indent = if line.is_empty() { 0 } else { 8 };
            writeln!(out, "{:indent$}{line}", "")
        })
    }

    fn members(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.member(out, Source::of(Role::Plant, 0), "")?;
        for agent in self.scenario.graph().agents() {
            self.member(out, Source::agent(agent, 0), &format!(", --id={agent}"))?;
            if let Some(share) = self.scenario.cpu_share(agent).filter(|_| !self.is_swarm()) {
                let Quota { period, runtime } = Quota::of(share);
                writeln!(out, "    cpu_period: {period}\n    cpu_quota: {runtime}")?;
            }
        }
        Ok(())
    }

    fn member(&self, out: &mut Formatter<'_>, process: Source, flags: &str) -> fmt::Result {
        let (service, role) = (service(process), process.role().name());
        write!(
            out,
            "
  {service}:
    <<: *container
    command: [{role}{flags}]
    environment: *environment
    depends_on: [coordinator]
"
        )
    }
}

/// Text that neither YAML nor Compose's substitution of variables reads anything into.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_char('"')?;
        self.0.chars().try_for_each(|letter| match letter {
            '$' => out.write_str("$$"),
            '"' | '\\' => write!(out, "\\{letter}"),
            ' '..='~' => out.write_char(letter),
            _ => write!(out, "\\U{:08x}", u32::from(letter)),
        })?;
        out.write_char('"')
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_period_only_grows_for_a_share_below_the_kernels_least_quota() {
        let quota = |period, runtime| Quota { period, runtime };
        assert_eq!(
            [1.0, 0.15, 0.1, 0.03, 0.01].map(Quota::of),
            [
                quota(10_000, 10_000),
                quota(10_000, 1500),
                quota(10_000, 1000),
                quota(33_333, 1000),
                quota(100_000, 1000)
            ]
        );
    }

    #[test]
    fn users_text_stays_text() {
        assert_eq!(
            Quoted("${HOME} \"a\\\n\u{85}é").to_string(),
            r#""$${HOME} \"a\\\U0000000a\U00000085\U000000e9""#
        );
    }
}
