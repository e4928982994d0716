//! Stopping a long computation when the caller asks for it.

use std::time::{Duration, Instant};

/// The caller asked to stop.
#[derive(Debug, PartialEq, Eq)]
pub struct Interrupted;

/// Asks the caller now and then whether to stop. Asking may be slow, so it is done sparingly.
pub struct Interrupt<'a> {
    should_stop: Box<dyn FnMut() -> bool + 'a>,
    asked: Instant,
}

impl<'a> Interrupt<'a> {
    const PAUSE: Duration = Duration::from_millis(50);

    pub fn new(should_stop: impl FnMut() -> bool + 'a) -> Self {
        Self { should_stop: Box::new(should_stop), asked: Instant::now() }
    }

    pub fn never() -> Self {
        Self::new(|| false)
    }

    pub fn check(&mut self) -> Result<(), Interrupted> {
        if self.asked.elapsed() < Self::PAUSE {
            return Ok(());
        }
        let stop = (self.should_stop)();
        self.asked = Instant::now();
        if stop { Err(Interrupted) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stops_once_the_pause_has_passed() {
        let mut interrupt = Interrupt::new(|| true);
        std::thread::sleep(Interrupt::PAUSE);
        assert_eq!(interrupt.check(), Err(Interrupted));
    }
}
