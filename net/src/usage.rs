//! What the operating system knows about this process. What it does not tell reads as absent or 0.

use std::fs;
use std::time::Duration;

use flotilla_proto::wire::Usage;
use rustix::time::{ClockId, clock_gettime};

fn cpu_time(clock: ClockId) -> Duration {
    Duration::try_from(clock_gettime(clock)).unwrap_or_default()
}

/// The CPU time that the calling thread has used.
pub fn thread_cpu_time() -> Duration {
    cpu_time(ClockId::ThreadCPUTime)
}

/// The CPU time that all of this process's threads have used.
pub fn process_cpu_time() -> Duration {
    cpu_time(ClockId::ProcessCPUTime)
}

/// This process's CPU time and resident memory.
pub fn of_process() -> Usage {
    Usage {
        cpu_ns: process_cpu_time().as_nanos() as u64,
        resident_bytes: number_after("/proc/self/status", "VmRSS:").unwrap_or_default() * 1024,
        ..Usage::default()
    }
}

/// The share of a core that this container's CFS quota allows, under cgroup v2 or v1.
pub fn container_quota() -> Option<f64> {
    let read = |path| fs::read_to_string(path).ok();
    let both = read("/sys/fs/cgroup/cpu.max").or_else(|| {
        Some(
            read("/sys/fs/cgroup/cpu/cpu.cfs_quota_us")?
                + &read("/sys/fs/cgroup/cpu/cpu.cfs_period_us")?,
        )
    })?;
    // No limit reads as `max` or -1, and neither parses.
    let mut micros = both
        .split_whitespace()
        .map(|word| word.parse::<u32>().ok().map(f64::from));
    Some(micros.next()?? / micros.next()??)
}

/// The nanoseconds for which that quota has stopped the container.
pub fn container_throttled_ns() -> u64 {
    let unified =
        number_after("/sys/fs/cgroup/cpu.stat", "throttled_usec").map(|micros| micros * 1000);
    unified
        .or_else(|| number_after("/sys/fs/cgroup/cpu/cpu.stat", "throttled_time"))
        .unwrap_or_default()
}

fn number_after(path: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
