//! Ctrl-C: removes half-written files, then lets the signal end the program.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The files to remove on a signal. The signal waits while this is held.
pub fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the files, unless they are being listed or renamed at this moment.
pub fn remove_unfinished_now() {
    if let Ok(files) = UNFINISHED.try_lock() {
        remove(&files);
    }
}

fn remove(files: &[PathBuf]) {
    for file in files {
        let _ = std::fs::remove_file(file);
    }
}

/// Whether the parent chose that the signal should not end us, as `nohup` and a script's `&` do.
#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Starts to watch for signals. If the system refuses, they keep their default action, which can
/// leave a temporary file but never a partial result.
#[cfg(unix)]
pub fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

    // SAFETY: ignoring a signal runs no code. A write past `ulimit -f` now fails like any other.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
    let (ready, wait) = std::sync::mpsc::channel::<()>();
    let watcher = move || {
        let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter();
        let signals = Signals::new(wanted.filter(|signal| !is_ignored(*signal)));
        drop(ready);
        if let Some(signal) = signals
            .ok()
            .and_then(|mut signals| signals.forever().next())
        {
            let files = unfinished();
            remove(&files);
            let _ = emulate_default_handler(signal);
        }
    };
    if std::thread::Builder::new().spawn(watcher).is_ok() {
        let _ = wait.recv();
    }
}

#[cfg(not(unix))]
pub fn watch() {}
