//! Sharing independent jobs among threads that live only for the call.
//!
//! A lasting pool would be missing in a forked child, which would then wait for it for ever.

use std::sync::Mutex;

use crate::interrupt::{Interrupt, Interrupted};

/// Run `work` on every job. Each job writes only its own output, so no result depends on
/// `n_threads`. The calling thread works too, and is the one that checks for an interrupt.
pub fn run<Job: Send>(
    jobs: Vec<Job>,
    n_threads: usize,
    interrupt: &mut Interrupt,
    work: impl Fn(Job) + Sync,
) -> Result<(), Interrupted> {
    let helpers = n_threads.min(jobs.len()).saturating_sub(1);
    let queue = Mutex::new(jobs.into_iter());
    let waiting = || queue.lock().expect("no job runs under the lock");
    let next = || waiting().next();
    std::thread::scope(|scope| {
        for _ in 0..helpers {
            // If the system has no thread to spare, the others take its jobs.
            let helper = || std::iter::from_fn(next).for_each(&work);
            let _ = std::thread::Builder::new().spawn_scoped(scope, helper);
        }
        while let Some(job) = next() {
            work(job);
            interrupt.check().inspect_err(|_| *waiting() = Vec::new().into_iter())?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once() {
        let mut counts = [0; 100];
        run(counts.iter_mut().collect(), 3, &mut Interrupt::never(), |count| *count += 1).unwrap();
        assert_eq!(counts, [1; 100]);
    }
}
