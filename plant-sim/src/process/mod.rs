//! The plant as a process: a clock thread, and the `Plant` gRPC service.

mod clock;
mod history;
mod service;
mod world;

use std::sync::{Arc, OnceLock};

use flotilla_net::member::{Addresses, Member, MemberError, Work};
use flotilla_net::{Outbox, lock, usage};
use flotilla_proto::wire::directive::Body;
use flotilla_proto::wire::{Role, Source, Usage};

/// Takes part in one run, on a single-threaded runtime.
pub async fn serve(
    addresses: Addresses,
    outbox: Outbox,
    stop: impl Future<Output = ()>,
) -> Result<(), MemberError> {
    let access = addresses.access.clone();
    let (member, incoming) = Member::listen(Source::of(Role::Plant, 0), addresses, outbox.clone())?;
    let process = Arc::new(Process {
        outbox,
        run_id: OnceLock::new(),
        world: OnceLock::new(),
    });
    tokio::spawn(service::serve(incoming, access, Arc::clone(&process)));
    member.attend(&*process, stop).await
}

struct Process {
    outbox: Outbox,
    run_id: OnceLock<String>,
    /// Made by the coordinator's `Prepare`.
    world: OnceLock<world::Shared>,
}

impl Work for Process {
    fn follow(&self, directive: Body) -> Result<(), MemberError> {
        match (directive, self.world.get()) {
            (Body::Welcome(welcome), _) => {
                self.run_id.get_or_init(|| welcome.run_id);
            }
            (Body::Finish(_), Some(world)) => {
                lock(world).stop(Err("plant-sim was told to stop".to_owned()))
            }
            _ => {}
        }
        Ok(())
    }

    fn is_ready(&self) -> bool {
        self.world.get().is_some()
    }

    fn is_working(&self) -> bool {
        self.world
            .get()
            .is_some_and(|world| lock(world).is_running())
    }

    fn usage(&self) -> Usage {
        let mut totals = usage::of_process();
        if let Some(world) = self.world.get() {
            lock(world).tally(&mut totals);
        }
        totals
    }
}
