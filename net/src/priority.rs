//! Puts control before recording, where ticks are shorter than the kernel's time slices.
//!
//! At lower rates a tick can wait for a slice to end, and the coordinator keeps its full share of a
//! busy machine. Both calls only ask: a kernel that refuses leaves the thread as it was.

use std::time::Duration;

/// Linux's default slice is up to 3 ms.
const SHORT_TICK: Duration = Duration::from_millis(2);

/// Lets this thread, and those that it starts, interrupt others as it wakes. It gets no more CPU time.
pub fn hurry(tick: Duration) {
    if tick <= SHORT_TICK {
        #[cfg(target_os = "linux")]
        ask_for_slice(tick / 3);
    }
}

/// Lowers the priority of this thread, and of those that it starts.
pub fn stand_back(tick: Duration) {
    if tick <= SHORT_TICK {
        rustix::process::nice(10).ok();
    }
}

/// Since Linux 6.12, a thread with a shorter slice goes first. Earlier kernels ignore it.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no safe call sets a thread's time slice")]
fn ask_for_slice(slice: Duration) {
    // SAFETY: all zeros is a valid `sched_attr`, and the kernel touches only the size that it is given.
    unsafe {
        let mut own: libc::sched_attr = std::mem::zeroed();
        let size = size_of_val(&own);
        if libc::syscall(libc::SYS_sched_getattr, 0, &raw mut own, size, 0) == 0
            && own.sched_policy == libc::SCHED_OTHER as u32
        {
            own.sched_runtime = slice.as_nanos() as u64;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const own, 0);
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn only_short_ticks_change_a_priority_and_hurrying_keeps_it() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let check = move || {
            let before = niceness();
            stand_back(Duration::from_millis(5));
            assert_eq!(niceness(), before);
            stand_back(Duration::from_millis(1));
            hurry(Duration::from_millis(1));
            assert_eq!(niceness(), (before + 10).min(19));
        };
        std::thread::spawn(check).join().unwrap();
    }
}
