//! Starts everything that an assignment calls for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use flotilla_model::Scenario;
use flotilla_net::member::MemberError;
use flotilla_net::{Caller, Outbox};
use flotilla_proto::wire::Assignment;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::Config;
use super::control_loop::ControlLoop;
use super::learner_thread::LearnerThread;
use super::peers::Peers;
use super::plant_link::{self, Reach};
use super::throttle::Throttle;
use crate::checkpoint::Checkpoint;

/// A link that is not up by now does not hold up the start; it is reported as lost instead.
const LINK_GRACE: Duration = Duration::from_secs(3);

pub(super) struct Session {
    pub(super) control: Arc<ControlLoop>,
    pub(super) peers: Peers,
    plant: watch::Receiver<Reach>,
    started: Instant,
    tasks: JoinSet<()>,
}

impl Session {
    pub(super) fn start(
        config: &Config,
        caller: &Caller,
        assignment: &Assignment,
        outbox: &Outbox,
    ) -> Result<Self, MemberError> {
        let failed = |error: &dyn std::error::Error| {
            MemberError::Failed(format!("cannot take up the assignment: {error}"))
        };
        let settings = Scenario::from_toml(&assignment.scenario)
            .map_err(|error| failed(&error))?
            .agent_settings(config.id);
        let checkpoint = config
            .state_dir
            .as_ref()
            .map(|folder| Checkpoint::new(folder, &caller.run_id, config.id));
        let throttle = Throttle::new(
            config.id,
            config.in_container,
            assignment.share,
            outbox.clone(),
        );
        let (learner, mut results) =
            LearnerThread::spawn(&settings, caller.incarnation > 1, checkpoint)
                .map_err(|error| failed(&error))?;
        let control = ControlLoop::new(
            &settings,
            assignment.heading,
            learner,
            throttle,
            outbox.clone(),
        );
        let control = Arc::new(control.map_err(|error| failed(&error))?);

        let access = &config.addresses.access;
        let mut tasks = JoinSet::new();
        let peers = Peers::start(&settings, caller, access, &control, &mut tasks);
        let (reach, plant) = watch::channel(Reach::Unreached);
        tasks.spawn(plant_link::steer(
            assignment.plant_address.clone(),
            caller.clone(),
            access.clone(),
            Arc::clone(&control),
            reach,
        ));
        let listener = Arc::clone(&control);
        tasks.spawn(async move {
            while let Some(news) = results.recv().await {
                listener.handle_learner(news);
            }
        });
        tracing::info!(method = %settings.fusion.method, neighbours = settings.neighbours.len(), "assigned");
        Ok(Self {
            control,
            peers,
            plant,
            started: Instant::now(),
            tasks,
        })
    }

    pub(super) fn is_ready(&self) -> bool {
        match *self.plant.borrow() {
            Reach::Steering if self.peers.all_linked() => true,
            // Some gRPC servers only answer a call along with its first message.
            Reach::Steering | Reach::Connected => self.started.elapsed() > LINK_GRACE,
            Reach::Unreached => false,
        }
    }

    pub(super) fn finish(&mut self) {
        self.tasks.abort_all();
    }
}
