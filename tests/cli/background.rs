//! Processes that a test starts, watches and signals. Whatever is left of one is killed with its handle.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::{Duration, Instant};

use flotilla_proto::wire::mark::Kind;
use flotilla_proto::wire::record::Body;
use flotilla_proto::wire::{Mark, Record};
use flotilla_record::{Reader, RunFolder};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Outcome, Row, Scratch};

/// Long enough that only a hang, and not a busy machine, runs it out.
const PATIENCE: Duration = Duration::from_secs(90);

/// A small, slow fleet that leaves room for other tests. A scenario's own top-level keys go before it.
pub(crate) const SMALL_FLEET: &str = "
fleet.agents = 4
learner.length_scale = 1
control = { rate = 50, switching = 'tanh' }
";

#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        sleep(Duration::from_millis(50));
    }
}

pub(crate) fn block_on<T>(future: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    runtime.unwrap().block_on(future)
}

pub(crate) struct Background {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Background {
    pub(crate) fn spawn(scratch: &Scratch, name: &str, command: &mut Command) -> Self {
        let (stdout, stderr) = (
            scratch.path(&format!("{name}.stdout")),
            scratch.path(&format!("{name}.stderr")),
        );
        let child = command
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn()
            .unwrap();
        Self {
            child,
            stdout,
            stderr,
        }
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// The rest of the first line that it prints, on either stream, with this beginning.
    pub(crate) fn line_after(&self, prefix: &str) -> String {
        eventually(prefix, || {
            let text = fs::read_to_string(&self.stdout).unwrap()
                + &fs::read_to_string(&self.stderr).unwrap();
            text.split_inclusive('\n')
                .find_map(|line| Some(line.strip_prefix(prefix)?.strip_suffix('\n')?.to_owned()))
        })
    }

    pub(crate) fn finish(mut self) -> Outcome {
        let status = eventually("the process to exit", || self.child.try_wait().unwrap());
        Outcome {
            code: status.code(),
            stdout: fs::read_to_string(&self.stdout).unwrap(),
            stderr: fs::read_to_string(&self.stderr).unwrap(),
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

pub(crate) fn signal(pid: Pid, signal: Signal) {
    kill_process(pid, signal).unwrap();
}

/// An orphan that nobody has reaped yet counts as dead.
pub(crate) fn is_alive(pid: Pid) -> bool {
    let is_zombie = fs::read_to_string(format!("/proc/{}/stat", pid.as_raw_nonzero()))
        .is_ok_and(|stat| stat.contains(") Z "));
    rustix::process::test_kill_process(pid).is_ok() && !is_zombie
}

/// These all concern the run in the folder `run`.
impl Scratch {
    pub(crate) fn spawn(&self, name: &str, arguments: &str) -> Background {
        Background::spawn(self, name, &mut self.command(arguments))
    }

    /// Starts `flotilla run` on [`SMALL_FLEET`] with these further keys.
    pub(crate) fn launch(&self, keys: &str) -> Background {
        self.write("small.toml", format!("{SMALL_FLEET}{keys}"))
            .spawn("run", "run small.toml --out run")
    }

    pub(crate) fn records(&self) -> Vec<Record> {
        Reader::open(&RunFolder::at(self.path("run")))
            .map(Iterator::collect)
            .unwrap_or_default()
    }

    pub(crate) fn marks(&self, kind: Kind) -> Vec<Mark> {
        let mark = |record: Record| match record.body {
            Some(Body::Mark(mark)) if mark.kind() == kind => Some(mark),
            _ => None,
        };
        self.records().into_iter().filter_map(mark).collect()
    }

    pub(crate) fn await_mark(&self, kind: Kind) -> Mark {
        eventually(&kind.name(), || self.marks(kind).pop())
    }

    /// Waits until the record reaches this tick.
    pub(crate) fn await_tick(&self, tick: u64) {
        let reaches = |record: &Record| matches!(&record.body, Some(Body::Truth(truth)) if truth.tick >= tick);
        eventually("a tick", || {
            self.records().iter().any(reaches).then_some(())
        });
    }

    pub(crate) fn summary(&self) -> Value {
        self.json("run/summary.json")
    }

    pub(crate) fn processes(&self) -> Vec<Value> {
        self.json("run/cluster.json")["processes"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// A process's entry in `cluster.json`, by its role, or by its number if it is an agent.
    pub(crate) fn process(&self, name: &str) -> Value {
        self.processes()
            .into_iter()
            .find(|process| {
                process["role"] == name
                    || process["id"]
                        .as_u64()
                        .is_some_and(|id| name.parse() == Ok(id))
            })
            .unwrap()
    }

    pub(crate) fn address(&self, name: &str) -> String {
        self.process(name)["address"].as_str().unwrap().to_owned()
    }

    pub(crate) fn run_id(&self) -> String {
        let reader = Reader::open(&RunFolder::at(self.path("run"))).unwrap();
        reader.header().run_id.clone()
    }

    /// The run's folder, and everything in it.
    pub(crate) fn run_paths(&self) -> Vec<PathBuf> {
        let (mut paths, mut next) = (vec![self.path("run")], 0);
        while let Some(path) = paths.get(next) {
            let entries = fs::read_dir(path).into_iter().flatten();
            paths.extend(entries.map(|entry| entry.unwrap().path()));
            next += 1;
        }
        paths
    }

    #[track_caller]
    pub(crate) fn run_never_mentions(&self, secret: &str) {
        for file in self.run_paths().iter().filter(|path| path.is_file()) {
            let bytes = fs::read(file).unwrap();
            assert!(
                !String::from_utf8_lossy(&bytes).contains(secret),
                "{file:?}"
            );
        }
    }

    pub(crate) fn pid(&self, name: &str) -> Pid {
        pid_of(&self.process(name))
    }

    pub(crate) fn survivors(&self) -> usize {
        self.processes()
            .iter()
            .filter(|process| is_alive(pid_of(process)))
            .count()
    }

    /// The largest distance between these agents' poses at the last tick.
    pub(crate) fn final_spread(&self, agents: &[u32]) -> f64 {
        let rows = self.export("run");
        let last = rows.iter().filter(|row| {
            row["t"] == rows[rows.len() - 1]["t"] && agents.contains(&(row["agent"] as u32))
        });
        let distance = |one: &Row, other: &Row| {
            ["x", "y", "psi"]
                .map(|axis| (one[axis] - other[axis]).powi(2))
                .iter()
                .sum::<f64>()
                .sqrt()
        };
        last.clone()
            .flat_map(|one| last.clone().map(move |other| distance(one, other)))
            .fold(0.0, f64::max)
    }

    #[track_caller]
    pub(crate) fn replays_exactly(&self) {
        let verdict = self.flotilla("replay run").succeeds();
        assert!(
            verdict.ends_with("bit-identical\n") && !verdict.starts_with("0 "),
            "{verdict}"
        );
    }
}

fn pid_of(process: &Value) -> Pid {
    Pid::from_raw(process["pid"].as_i64().unwrap() as i32).unwrap()
}
