//! The learner's own blocking thread, where its delay is measured.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc as blocking};
use std::time::{Duration, Instant};
use std::{io, thread};

use flotilla_model::scenario::AgentSettings;
use flotilla_model::{Observation, PlantTime, Prediction, Purpose, RandomStream};
use flotilla_net::usage::thread_cpu_time;
use flotilla_proto::wire::Learning;
use tokio::sync::mpsc;

use super::throttle::{Limits, give_way};
use crate::checkpoint::Checkpoint;
use crate::{Learner, LearnerFault, LearnerFaults};

/// A step that computes for this long is reported as hung.
const HUNG_AFTER: Duration = Duration::from_secs(2);
const CHECKPOINT_EVERY: Duration = Duration::from_secs(1);

/// What the thread tells the control loop, in order.
pub(super) enum News {
    /// It has a new learner, which holds these samples.
    Started(Vec<f64>),
    Learned(Prediction, Box<Learning>),
    Panicked(String),
    /// It is free for the next sample.
    Idle,
}

struct Job {
    sample: Observation,
    taken: Instant,
    limits: Limits,
}

/// The control loop's end of the thread. Dropping it ends the thread.
pub(super) struct LearnerThread {
    jobs: blocking::SyncSender<Job>,
    computing: Arc<AtomicBool>,
    idle: bool,
    /// When the present job was handed over, until it is done or reported as hung.
    watched: Option<Instant>,
}

impl LearnerThread {
    pub(super) fn spawn(
        settings: &AgentSettings,
        restarted: bool,
        checkpoint: Option<Checkpoint>,
    ) -> io::Result<(Self, mpsc::Receiver<News>)> {
        let (jobs, queue) = blocking::sync_channel(1);
        let (news, results) = mpsc::channel(4);
        let computing = Arc::new(AtomicBool::new(false));
        let worker = Worker {
            settings: settings.clone(),
            delays: RandomStream::new(settings.seed, settings.id, Purpose::Delay),
            faults: (!restarted).then(|| LearnerFaults::new(settings, PlantTime::ZERO)),
            saver: checkpoint.clone().map(spawn_saver).transpose()?,
            saved: Instant::now(),
            computing: Arc::clone(&computing),
            news,
        };
        spawn_below_control("learner", move || {
            worker.run(checkpoint, &queue).unwrap_or_default()
        })?;
        Ok((
            Self {
                jobs,
                computing,
                idle: false,
                watched: None,
            },
            results,
        ))
    }

    /// Hands the sample over, unless the learner is busy.
    pub(super) fn offer(&mut self, sample: &Observation, limits: Limits) {
        if std::mem::take(&mut self.idle) {
            let taken = *self.watched.insert(Instant::now());
            self.jobs
                .try_send(Job {
                    sample: *sample,
                    taken,
                    limits,
                })
                .ok();
        }
    }

    pub(super) fn set_idle(&mut self) {
        (self.idle, self.watched) = (true, None);
    }

    /// True once for each step that computes for too long.
    pub(super) fn poll_hung(&mut self) -> bool {
        let is_hung = |taken: &mut Instant| {
            self.computing.load(Ordering::Relaxed) && taken.elapsed() > HUNG_AFTER
        };
        self.watched.take_if(is_hung).is_some()
    }
}

fn spawn_below_control(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let body = || {
        // Only Linux gives each thread a niceness of its own.
        #[cfg(target_os = "linux")]
        if let Err(error) = rustix::process::nice(10) {
            tracing::debug!("cannot lower this thread's priority: {error}");
        }
        work();
    };
    thread::Builder::new()
        .name(name.to_owned())
        .spawn(body)
        .map(drop)
}

/// Checkpoints are written on a third thread, so that a slow disk adds to no delay.
fn spawn_saver(checkpoint: Checkpoint) -> io::Result<blocking::SyncSender<Vec<f64>>> {
    let (saver, windows) = blocking::sync_channel(1);
    spawn_below_control("checkpoint", move || {
        let mut was_failing = false;
        for window in windows {
            let outcome = checkpoint.save(window);
            if let (Err(error), false) = (&outcome, was_failing) {
                tracing::warn!(
                    "cannot write the checkpoint {}: {error}",
                    checkpoint.path.display()
                );
            }
            was_failing = outcome.is_err();
        }
    })?;
    Ok(saver)
}

struct Worker {
    settings: AgentSettings,
    delays: RandomStream,
    /// After a restart, only the first sample tells which faults still lie ahead.
    faults: Option<LearnerFaults>,
    saver: Option<blocking::SyncSender<Vec<f64>>>,
    saved: Instant,
    computing: Arc<AtomicBool>,
    news: mpsc::Sender<News>,
}

impl Worker {
    /// Returns `None` once the control loop is gone.
    fn run(mut self, checkpoint: Option<Checkpoint>, jobs: &blocking::Receiver<Job>) -> Option<()> {
        let restored = checkpoint.and_then(|checkpoint| self.restore(&checkpoint));
        let mut learner = self.start(restored)?;
        loop {
            self.tell(News::Idle)?;
            let job = jobs.recv().ok()?;
            match catch_unwind(AssertUnwindSafe(|| self.learn(&mut learner, &job))) {
                Ok(Ok(news)) => self.tell(news)?,
                Ok(Err(error)) => {
                    tracing::warn!(tick = job.sample.tick, "refused a sample: {error}")
                }
                Err(panic) => {
                    let text = panic
                        .downcast_ref::<String>()
                        .map(String::as_str)
                        .or(panic.downcast_ref::<&str>().copied());
                    self.tell(News::Panicked(text.unwrap_or_default().to_owned()))?;
                    learner = self.start(None)?;
                }
            }
        }
    }

    fn tell(&self, news: News) -> Option<()> {
        self.news.blocking_send(news).ok()
    }

    fn restore(&self, checkpoint: &Checkpoint) -> Option<Learner> {
        let window = checkpoint.load().map_err(|cause| cause.to_string());
        let learner = window.and_then(|window| {
            Learner::new(&self.settings, &window).map_err(|cause| cause.to_string())
        });
        match &learner {
            Ok(learner) if learner.samples() > 0 => {
                tracing::info!(samples = learner.samples(), "restored the learned window")
            }
            Ok(_) => {}
            Err(cause) => tracing::warn!(
                "skipped the checkpoint {}: {cause}",
                checkpoint.path.display()
            ),
        }
        learner.ok()
    }

    fn start(&self, restored: Option<Learner>) -> Option<Learner> {
        let learner = restored.map_or_else(|| Learner::new(&self.settings, &[]), Ok);
        let learner = learner
            .inspect_err(|error| tracing::error!("cannot start the learner: {error}"))
            .ok()?;
        self.tell(News::Started(learner.window()))?;
        Some(learner)
    }

    fn learn(&mut self, learner: &mut Learner, job: &Job) -> Result<News, crate::Error> {
        let Job {
            sample,
            taken,
            limits,
        } = job;
        let _step = tracing::info_span!("learn", tick = sample.tick).entered();
        self.computing.store(true, Ordering::Relaxed);
        self.suffer_faults(sample.time);
        let cpu_before = thread_cpu_time();
        let prediction = tracing::info_span!("compute")
            .in_scope(|| learner.learn_with(sample, &mut give_way(limits.quota)))?;
        let cpu = thread_cpu_time().saturating_sub(cpu_before);
        self.computing.store(false, Ordering::Relaxed);
        if let Some(saver) = self
            .saver
            .as_ref()
            .filter(|_| self.saved.elapsed() >= CHECKPOINT_EVERY)
        {
            // If the last one is still being written, the next will do.
            saver.try_send(learner.window()).ok();
            self.saved = Instant::now();
        }
        if let Some(share) = limits.pace {
            thread::sleep(cpu.div_f64(share).saturating_sub(taken.elapsed()));
        }
        let ready = taken.elapsed();
        let hold = self
            .settings
            .learner
            .delay
            .draw(&mut self.delays)
            .saturating_sub(ready);
        let delay = if hold.is_zero() {
            ready
        } else {
            thread::sleep(hold);
            taken.elapsed()
        };
        let record = Learning {
            sample: Some(sample.into()),
            prediction: Some((&prediction).into()),
            delay_ns: delay.as_nanos() as u64,
            emulated_ns: (delay - ready).as_nanos() as u64,
            cpu_ns: cpu.as_nanos() as u64,
        };
        Ok(News::Learned(prediction, Box::new(record)))
    }

    fn suffer_faults(&mut self, now: PlantTime) {
        match self
            .faults
            .get_or_insert_with(|| LearnerFaults::new(&self.settings, now))
            .poll(now)
        {
            Some(LearnerFault::Panic) => {
                std::panic::resume_unwind(Box::new("the scenario asked for it"))
            }
            Some(LearnerFault::Hang) => loop {
                thread::park();
            },
            None => {}
        }
    }
}
