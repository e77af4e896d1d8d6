//! Runs a program that may crash, hang, flood its output or leave its input unread.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How much of standard error is kept, from its end.
const ERROR_BYTES: usize = 4096;
/// The characters of a program's own text in a reason.
const EXCERPT: usize = 160;
/// How often a program that has not closed its output is looked at.
const POLL: Duration = Duration::from_millis(20);
/// How long the pipes of a program that has ended are given to drain.
const DRAIN: Duration = Duration::from_millis(200);

/// What the program prints for this input, or why there is no answer.
pub(super) fn run(
    words: &[String],
    input: String,
    most_bytes: usize,
    deadline: Instant,
) -> Result<String, String> {
    let mut child = (Command::new(&words[0]).args(&words[1..]))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| format!("could not start {}: {error}", words[0]))?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    // A program need not read its input, so a broken pipe is no error.
    std::thread::spawn(move || stdin.map(|mut pipe| pipe.write_all(input.as_bytes())));
    // Each reader holds a sender and sends nothing: the channel closes when both pipes have.
    let (open, closed) = mpsc::channel::<()>();
    let output = collect(stdout, most_bytes + 1, open.clone());
    let errors = collect(stderr, ERROR_BYTES, open);
    let locked = |bytes: &Bytes| bytes.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let flooded = || output.lock().is_ok_and(|bytes| bytes.len() > most_bytes);
    let status = loop {
        if closed.recv_timeout(POLL) == Err(RecvTimeoutError::Disconnected) {
            std::thread::sleep(POLL / 100);
        }
        let reason = match child.try_wait() {
            Ok(Some(status)) => break status,
            Err(error) => format!("could not be waited for: {error}"),
            _ if flooded() => format!("printed more than {most_bytes} bytes"),
            _ if Instant::now() >= deadline => "hung: it was stopped at the time limit".into(),
            _ => continue,
        };
        stop(&mut child);
        return Err(reason);
    };
    // Something that the program started may hold the pipes open for ever.
    let _ = closed.recv_timeout(DRAIN);
    if !status.success() {
        let errors = String::from_utf8_lossy(&locked(&errors)).into_owned();
        return Err(match errors.lines().rfind(|line| !line.trim().is_empty()) {
            Some(line) => format!("crashed ({status}): {}", excerpt(line)),
            None => format!("crashed ({status})"),
        });
    }
    if flooded() {
        return Err(format!("printed more than {most_bytes} bytes"));
    }
    let text = String::from_utf8_lossy(&locked(&output)).into_owned();
    Ok(text.trim_start_matches('\u{feff}').into())
}

type Bytes = Arc<Mutex<Vec<u8>>>;

/// Reads a pipe on a thread of its own, and keeps the last `kept` bytes.
fn collect(pipe: Option<impl Read + Send + 'static>, kept: usize, open: mpsc::Sender<()>) -> Bytes {
    let bytes = Bytes::default();
    let shared = Arc::clone(&bytes);
    std::thread::spawn(move || {
        let (_open, mut buffer) = (open, vec![0; 1 << 16]);
        let Some(mut pipe) = pipe else { return };
        while let Ok(count @ 1..) = pipe.read(&mut buffer) {
            let mut bytes = shared.lock().unwrap_or_else(PoisonError::into_inner);
            bytes.extend_from_slice(&buffer[..count]);
            let excess = bytes.len().saturating_sub(kept);
            bytes.drain(..excess);
        }
    });
    bytes
}

/// Ends the program and, on Linux, all that it started: a script's interpreter left running would
/// slow every later timing. It has no process group of its own, since Ctrl-C would then miss it.
fn stop(child: &mut Child) {
    #[cfg(target_os = "linux")]
    let started = descendants(child.id());
    // It may have just ended by itself.
    let _ = child.kill();
    #[cfg(target_os = "linux")]
    for pid in started {
        // SAFETY: `kill` touches no memory, and the positive id names one process.
        unsafe { libc::kill(pid as libc::pid_t, libc::SIGKILL) };
    }
    let _ = child.wait();
}

#[cfg(target_os = "linux")]
fn descendants(root: u32) -> Vec<u32> {
    let with_parent = |entry: std::fs::DirEntry| -> Option<(u32, u32)> {
        let pid = entry.file_name().to_str()?.parse().ok()?;
        // "pid (name) state parent …", where the name may hold anything.
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let parent = stat.rsplit_once(')')?.1.split_whitespace().nth(1)?;
        Some((pid, parent.parse().ok()?))
    };
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut others: Vec<(u32, u32)> = entries.filter_map(with_parent).collect();
    let mut family = vec![root];
    while let Some(i) = others
        .iter()
        .position(|(_, parent)| family.contains(parent))
    {
        family.push(others.swap_remove(i).0);
    }
    family.split_off(1)
}

/// The start of a text, on one line.
pub(super) fn excerpt(text: &str) -> String {
    let start = text.trim().chars().take(EXCERPT);
    start
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}
