//! An agent's share of a core: a CFS quota that it can see, or else a pace that its learner keeps.

use std::time::{Duration, Instant};

use flotilla_model::scenario::limits::LEAST_CPU_SHARE;
use flotilla_model::{AgentId, PlantTime};
use flotilla_proto::wire::{Mark, Throttling};
use flotilla_proto::{Outbox, usage};

/// How often the container's quota is read, in plant time.
const QUOTA_CHECK: Duration = Duration::from_millis(100);
/// Docker rounds a quota to whole microseconds.
const QUOTA_ROUNDING: f64 = 1.01;

/// How long a learner computes before it has the kernel charge it.
const CHARGE_EVERY: Duration = Duration::from_micros(100);

/// A function for a computing thread to call often, so that it cannot overdraw its container's quota.
///
/// The kernel only charges a running thread at its timer's tick, often every 4 ms, and stops the
/// whole container until the debt is paid: 40 ms of control at a share of 0.1. Reading the thread's
/// CPU clock makes it charge at once.
pub(super) fn quota_meter() -> impl FnMut() {
    let mut charged = Instant::now();
    move || {
        if charged.elapsed() >= CHARGE_EVERY {
            usage::thread_cpu_time();
            charged = Instant::now();
        }
    }
}

/// Records every change of share from what is really in force, whoever made it.
pub(super) struct Throttle {
    id: AgentId,
    outbox: Outbox,
    in_container: bool,
    quota: Option<f64>,
    pace: Option<f64>,
    /// The share in the assignment, until the first observation gives it a time.
    assigned: Option<f64>,
    next_check: PlantTime,
}

impl Throttle {
    pub(super) fn new(
        id: AgentId,
        in_container: bool,
        assigned: Option<f64>,
        outbox: Outbox,
    ) -> Self {
        Self {
            id,
            outbox,
            in_container,
            quota: None,
            pace: None,
            assigned,
            next_check: PlantTime::ZERO,
        }
    }

    pub(super) fn pace(&self) -> Option<f64> {
        self.pace
    }

    pub(super) fn observe(&mut self, now: PlantTime) {
        if self.in_container && now >= self.next_check {
            self.next_check = now + QUOTA_CHECK;
            let quota = usage::container_quota();
            if quota != std::mem::replace(&mut self.quota, quota) {
                self.pace = None;
                self.outbox.mark(Mark::throttled(
                    now,
                    self.id,
                    quota.unwrap_or(1.0),
                    Throttling::Quota,
                ));
            }
        }
        if let Some(share) = self.assigned.take()
            && self
                .quota
                .is_none_or(|quota| quota > share * QUOTA_ROUNDING)
        {
            self.set_pace(share, now);
        }
    }

    pub(super) fn set_pace(&mut self, share: f64, now: PlantTime) {
        self.assigned = None;
        let mark = match self.quota {
            Some(quota) if quota <= share => {
                tracing::warn!(
                    "a share of {share} is not below the container's quota of {quota}, which only a launcher can raise"
                );
                self.pace = None;
                Mark::throttled(now, self.id, quota, Throttling::Quota)
            }
            _ => {
                self.pace = Some(share.max(LEAST_CPU_SHARE));
                Mark::throttled(now, self.id, share, Throttling::Paced)
            }
        };
        self.outbox.mark(mark);
    }
}
