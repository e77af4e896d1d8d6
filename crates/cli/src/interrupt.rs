//! Ctrl-C: removes half-written files, then lets the signal end the program.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The files to remove on a signal. The signal waits while this is held.
pub fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to watch for signals. If the system refuses, they keep their default action, which can
/// leave a temporary file but never a partial result.
#[cfg(unix)]
pub fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

    // SAFETY: ignoring a signal runs no code. A write past `ulimit -f` now fails like any other.
    let under_nohup = unsafe {
        libc::signal(SIGXFSZ, libc::SIG_IGN);
        libc::signal(SIGHUP, libc::SIG_IGN) == libc::SIG_IGN
    };
    let (ready, wait) = std::sync::mpsc::channel::<()>();
    let watcher = move || {
        let wanted = [SIGINT, SIGTERM]
            .into_iter()
            .chain((!under_nohup).then_some(SIGHUP));
        let signals = Signals::new(wanted);
        drop(ready);
        if let Some(signal) = signals
            .ok()
            .and_then(|mut signals| signals.forever().next())
        {
            let files = unfinished();
            for file in files.iter() {
                let _ = std::fs::remove_file(file);
            }
            let _ = emulate_default_handler(signal);
        }
    };
    if std::thread::Builder::new().spawn(watcher).is_ok() {
        let _ = wait.recv();
    }
}

#[cfg(not(unix))]
pub fn watch() {}
