//! A line on standard error now and then, once work has taken a while.

use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_secs(1);

/// When the last line was shown, unless none is wanted.
#[derive(Clone)]
pub struct Progress(Option<Arc<Mutex<Instant>>>);

impl Progress {
    pub fn new(is_quiet: bool) -> Self {
        Self((!is_quiet).then(|| Arc::new(Mutex::new(Instant::now()))))
    }

    pub fn show(&self, message: &str, fraction: f64) {
        if let Some(mut last) =
            self.0.as_ref().and_then(|last| last.lock().ok()).filter(|last| last.elapsed() >= INTERVAL)
        {
            *last = Instant::now();
            _ = writeln!(std::io::stderr(), "{message} ({:.0}%)", 100.0 * fraction);
        }
    }
}
