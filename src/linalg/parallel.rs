//! Private threads that live for one phase of the work, so that none outlasts a call or is lost in a fork.

use crate::error::{Result, ensure};
use std::sync::Mutex;

/// More threads than this are surely a slip.
const MAX_THREADS: usize = 1024;

pub(crate) fn check_threads(threads: usize) -> Result<()> {
    ensure!(
        (1..=MAX_THREADS).contains(&threads),
        InvalidArgument,
        "{threads} threads were asked for; give 1 to {MAX_THREADS}"
    );
    Ok(())
}

/// Runs `here` on the calling thread and `there` on another, or afterwards if `threads` is 1 or none can be started.
pub(crate) fn join<A, B: Send>(threads: usize, here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    if threads < 2 {
        return (here(), there());
    }
    let task = Mutex::new(Some(there));
    let run = || task.lock().ok().and_then(|mut task| task.take()).expect("the task runs once")();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("divfree".into()).spawn_scoped(scope, run);
        let first = here();
        match thread {
            Ok(thread) => (first, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(_) => (first, run()),
        }
    })
}

/// Applies `work` to each task on a thread of its own, the first on the calling one.
pub(crate) fn map<T: Send, R: Send>(mut tasks: Vec<T>, work: &(impl Fn(T) -> R + Sync)) -> Vec<R> {
    if tasks.len() < 2 {
        return tasks.into_iter().map(work).collect();
    }
    let later = tasks.split_off(tasks.len() / 2);
    let (mut results, rest) = join(2, || map(tasks, work), || map(later, work));
    results.extend(rest);
    results
}

/// `0..length` in `parts` ranges of nearly equal length.
pub(crate) fn ranges(length: usize, parts: usize) -> Vec<std::ops::Range<usize>> {
    (0..parts).map(|part| part * length / parts..(part + 1) * length / parts).collect()
}

/// Runs `work`, which must be inlined, with the widest vector instructions that this processor has.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
