//! The reasons for a process to stop early: a signal, or the death of its launcher.

use std::time::{Duration, Instant};
use std::{io, process, thread};

use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// How long an orphan gets to put its affairs in order.
const ORPHAN_GRACE: Duration = Duration::from_millis(2500);

/// Shells and `timeout` often signal twice at once, which is not the user insisting.
const ECHO: Duration = Duration::from_millis(500);

/// The runtime of every process. One thread is enough, and saves a hand-over for each message.
pub(crate) fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// Listens for SIGINT, SIGTERM and SIGHUP for the rest of the process's life.
#[derive(Clone)]
pub(crate) struct Stop(watch::Sender<Option<Request>>);

#[derive(Clone, Copy)]
struct Request {
    reason: &'static str,
    made: Instant,
    repeated: bool,
}

impl Stop {
    pub(crate) fn on_signals() -> io::Result<Self> {
        let runtime = runtime()?;
        let listen = |kind| runtime.block_on(async { signal(kind) });
        let (mut interrupt, mut terminate, mut hangup) = (
            listen(SignalKind::interrupt())?,
            listen(SignalKind::terminate())?,
            listen(SignalKind::hangup())?,
        );
        let stop = Self(watch::Sender::default());
        let listener = stop.clone();
        let watch = async move {
            loop {
                listener.request(tokio::select! {
                    _ = interrupt.recv() => "it was interrupted (SIGINT)",
                    _ = terminate.recv() => "it was told to stop (SIGTERM)",
                    _ = hangup.recv() => "its terminal closed (SIGHUP)",
                });
            }
        };
        thread::Builder::new()
            .name("signals".to_owned())
            .spawn(move || runtime.block_on(watch))?;
        Ok(stop)
    }

    /// Also stops when stdin closes, which is what the launcher's death does to it however it dies.
    pub(crate) fn with_lifeline(self) -> io::Result<Self> {
        // A process that was frozen on purpose has to wake up to notice.
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::CONT))?;
        let listener = self.clone();
        thread::Builder::new()
            .name("lifeline".to_owned())
            .spawn(move || {
                io::copy(&mut io::stdin(), &mut io::sink()).ok();
                listener.request("the launcher went away");
                thread::sleep(ORPHAN_GRACE);
                process::exit(1);
            })?;
        Ok(self)
    }

    fn request(&self, reason: &'static str) {
        self.0.send_modify(|slot| {
            let first = slot.get_or_insert(Request {
                reason,
                made: Instant::now(),
                repeated: false,
            });
            first.repeated = first.made.elapsed() > ECHO;
        });
    }

    /// The reason for the first request to stop, if there has been one.
    pub(crate) fn reason(&self) -> Option<&'static str> {
        self.0.borrow().map(|request| request.reason)
    }

    /// Whether the user has asked again, and so does not want to wait.
    pub(crate) fn is_urgent(&self) -> bool {
        self.0.borrow().is_some_and(|request| request.repeated)
    }

    /// Waits for the first request, and gives its reason.
    pub(crate) async fn requested(&self) -> &'static str {
        self.0.subscribe().wait_for(Option::is_some).await.ok();
        self.reason().unwrap_or_default()
    }
}
