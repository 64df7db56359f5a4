//! The pauses between attempts to reopen a link.

use std::time::{Duration, Instant};

use super::timeouts;

/// Paces the attempts to reopen one link.
#[derive(Debug)]
pub struct Backoff {
    pause: Duration,
    attempted: Instant,
}

impl Default for Backoff {
    fn default() -> Self {
        Self {
            pause: Duration::ZERO,
            attempted: Instant::now(),
        }
    }
}

impl Backoff {
    /// Waits until the next attempt is due.
    pub async fn wait(&mut self) {
        self.pause = next_pause(self.pause, self.attempted.elapsed());
        tokio::time::sleep(self.pause).await;
        self.attempted = Instant::now();
    }
}

/// Doubles after each quick failure, up to a cap that lets a link return well within 2 s.
/// An attempt that lasted was a working link or a time-out, and neither needs more waiting.
fn next_pause(last_pause: Duration, attempt_lasted: Duration) -> Duration {
    const SHORTEST: Duration = Duration::from_millis(10);
    const LONGEST: Duration = Duration::from_millis(250);
    if attempt_lasted >= timeouts::CONNECT {
        SHORTEST
    } else {
        (2 * last_pause).clamp(SHORTEST, LONGEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_a_cap_and_reset_after_a_lasting_link() {
        let pauses = std::iter::successors(Some(Duration::ZERO), |&pause| {
            Some(next_pause(pause, Duration::ZERO))
        });
        let millis: Vec<u128> = pauses
            .skip(1)
            .take(7)
            .map(|pause| pause.as_millis())
            .collect();
        assert_eq!(millis, [10, 20, 40, 80, 160, 250, 250]);
        assert_eq!(
            next_pause(Duration::from_millis(250), Duration::from_secs(5)).as_millis(),
            10
        );
    }
}
