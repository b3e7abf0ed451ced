//! CPU affinity and real-time priority for the stepping thread.

use crate::BridgeError;

/// Pins the calling thread to `core`, and gives it a real-time `priority` from 1 to 99.
///
/// Threads started afterwards inherit the affinity, so call this once the others are running.
pub fn claim_cpu(core: Option<usize>, priority: Option<u8>) -> Result<(), BridgeError> {
    if let Some(priority) = priority.filter(|priority| !(1..=99).contains(priority)) {
        let text = format!("there is no real-time priority {priority}: use 1 to 99");
        return Err(BridgeError::Config(text));
    }
    core.map_or(Ok(()), system::pin)
        .and_then(|()| priority.map_or(Ok(()), system::set_priority))
        .map_err(BridgeError::Config)
}

pub(crate) use system::minimise_timer_slack;

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity, set_current_timer_slack};

    pub fn pin(core: usize) -> Result<(), String> {
        let mut cores = CpuSet::new();
        if core < CpuSet::MAX_CPU {
            cores.set(core);
        }
        sched_setaffinity(None, &cores).map_err(|_| {
            let allowed = sched_getaffinity(None).unwrap_or_default();
            let allowed = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core));
            let allowed: Vec<_> = allowed.map(|core| core.to_string()).collect();
            format!(
                "cannot pin to core {core}: use one of {}",
                allowed.join(", ")
            )
        })
    }

    #[allow(unsafe_code, reason = "rustix has no call for the scheduling policy")]
    pub fn set_priority(priority: u8) -> Result<(), String> {
        let policy = libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK;
        // SAFETY: `sched_param` is plain integers, and the call only reads it while it lives.
        let result = unsafe {
            let mut parameters: libc::sched_param = std::mem::zeroed();
            parameters.sched_priority = priority.into();
            libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters)
        };
        match result {
            0 => Ok(()),
            code => Err(format!(
                "cannot take real-time priority {priority}: {}. Grant CAP_SYS_NICE, raise `rtprio` \
                 in /etc/security/limits.conf, or run without a priority",
                std::io::Error::from_raw_os_error(code)
            )),
        }
    }

    /// Minimises this thread's timer slack, which by default lets a sleep end up to 50 µs late.
    pub fn minimise_timer_slack() {
        // If this fails, the lateness histogram shows the effect.
        let _ = set_current_timer_slack(Some(std::num::NonZero::<u64>::MIN));
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn pin(_core: usize) -> Result<(), String> {
        Err("pinning to a core needs Linux: run without it".to_owned())
    }

    pub fn set_priority(_priority: u8) -> Result<(), String> {
        Err("a real-time priority needs Linux: run without it".to_owned())
    }

    pub fn minimise_timer_slack() {}
}
