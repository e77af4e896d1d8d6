//! Runs a program that may crash, hang, flood its output or leave its input unread.

use std::io::{Read, Write};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How much of standard error is kept, from its end.
const ERROR_BYTES: usize = 4096;
/// The characters of a program's own text in a reason.
const EXCERPT: usize = 160;
/// How often a program that has not closed its output is looked at.
const POLL: Duration = Duration::from_millis(20);
/// How long the pipes of a program that has ended are given to drain, and how long a program is
/// given to end once its input is closed.
const DRAIN: Duration = Duration::from_millis(200);

/// How often a program that is starting up is looked at. Up to this much of its start-up is charged.
#[cfg(target_os = "linux")]
const START_POLL: Duration = Duration::from_micros(200);
/// What a pipe holds with nobody reading it.
const PIPE_BYTES: usize = 1 << 16;

/// What a program printed, and how long that took from when it could have seen the request.
pub(super) struct Output {
    pub text: String,
    pub time: Duration,
}

/// A running program. Dropping it ends the program.
#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    /// None once its input is closed.
    input: Option<Sender<String>>,
    output: Receiver<Vec<u8>>,
    /// A time until which it was starting up, and had read nothing. It is sent at most once.
    started: Receiver<Instant>,
    errors: Arc<Mutex<Vec<u8>>>,
    /// Nothing is sent: it closes when standard error does.
    errors_open: Receiver<()>,
}

impl Process {
    pub fn start(words: &[String]) -> Result<Self, String> {
        let mut child = (Command::new(&words[0]).args(&words[1..]))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| format!("could not start {}: {error}", words[0]))?;
        let (input, requests) = mpsc::channel::<String>();
        let stdin = child.stdin.take();
        let (start, started) = mpsc::channel();
        let errors = Arc::new(Mutex::new(Vec::new()));
        let alive = Arc::downgrade(&errors);
        // A program need not read its input, so a broken pipe is no error.
        std::thread::spawn(move || {
            let (mut pipe, first) = (stdin?, requests.recv().ok()?);
            let (head, rest) = first.as_bytes().split_at(first.len().min(PIPE_BYTES));
            pipe.write_all(head).ok()?;
            if let Some(time) = unread_until(&pipe, head.len(), || alive.strong_count() > 0) {
                start.send(time).ok()?;
            }
            pipe.write_all(rest).ok()?;
            (requests
                .iter()
                .try_for_each(|text| pipe.write_all(text.as_bytes())))
            .ok()
        });
        // Bounded, so that a program that prints unasked waits, and fills no memory.
        let (sender, output) = mpsc::sync_channel(16);
        read(child.stdout.take(), move |bytes| {
            sender.send(bytes.to_vec()).is_ok()
        });
        let (open, errors_open) = mpsc::channel();
        let shared = Arc::clone(&errors);
        read(child.stderr.take(), move |bytes| {
            let _held = &open;
            let mut kept = shared.lock().unwrap_or_else(PoisonError::into_inner);
            kept.extend_from_slice(bytes);
            let excess = kept.len().saturating_sub(ERROR_BYTES);
            kept.drain(..excess);
            true
        });
        Ok(Self {
            child,
            input: Some(input),
            output,
            started,
            errors,
            errors_open,
        })
    }

    /// Whether it can be asked again.
    pub fn is_waiting(&mut self) -> bool {
        self.input.is_some() && matches!(self.child.try_wait(), Ok(None))
    }

    /// What the program prints for this request, or why there is no answer. If it is to `stay`,
    /// that is one line. Otherwise its input is closed, and the answer is all that it prints.
    pub fn ask(
        &mut self,
        request: String,
        stay: bool,
        most_bytes: usize,
        deadline: Instant,
    ) -> Result<Output, String> {
        let sent = Instant::now();
        let input = self
            .input
            .take()
            .filter(|input| input.send(request).is_ok());
        self.input = input.filter(|_| stay);
        let (mut bytes, mut ended, mut printed) = (Vec::new(), None, sent);
        loop {
            let received = self.output.recv_timeout(POLL);
            let closed = received == Err(RecvTimeoutError::Disconnected);
            if let Ok(more) = received {
                printed = Instant::now();
                bytes.extend(more);
            }
            if bytes.len() > most_bytes {
                return Err(self.stopped(format!("printed more than {most_bytes} bytes")));
            }
            if stay && bytes.ends_with(b"\n") && !bytes.trim_ascii().is_empty() {
                break;
            }
            if ended.is_none() {
                let status = self.child.try_wait();
                let status = status.map_err(|error| format!("could not be waited for: {error}"))?;
                ended = status.map(|status| (status, Instant::now()));
            }
            match ended {
                // Something that the program started may hold the pipe open for ever.
                Some((status, at)) if closed || at.elapsed() > DRAIN => match status.success() {
                    true => break,
                    false => return Err(self.crash(status)),
                },
                None if Instant::now() >= deadline => {
                    return Err(self.stopped("hung: it was stopped at the time limit".into()));
                }
                None if closed => std::thread::sleep(POLL / 100),
                _ => (),
            }
        }
        let text = String::from_utf8_lossy(&bytes);
        // A program that answers before it reads is charged from its start.
        let began = self.started.try_recv().ok();
        let began = began.filter(|time| (sent..printed).contains(time));
        Ok(Output {
            text: text.trim_start_matches('\u{feff}').into(),
            time: printed - began.unwrap_or(sent),
        })
    }

    fn crash(&self, status: ExitStatus) -> String {
        let _ = self.errors_open.recv_timeout(DRAIN);
        let errors = self.errors.lock().unwrap_or_else(PoisonError::into_inner);
        let errors = String::from_utf8_lossy(&errors);
        match errors.lines().rfind(|line| !line.trim().is_empty()) {
            Some(line) => format!("crashed ({status}): {}", excerpt(line)),
            None => format!("crashed ({status})"),
        }
    }

    fn stopped(&mut self, reason: String) -> String {
        stop(&mut self.child);
        reason
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.input = None;
        let closed = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && closed.elapsed() < DRAIN {
            std::thread::sleep(POLL / 10);
        }
        stop(&mut self.child);
    }
}

/// Waits for the program to begin on the `written` bytes of its input, and returns the last time at
/// which it had not. A late look can so only charge it more. None if it never begins.
#[cfg(target_os = "linux")]
fn unread_until(pipe: &ChildStdin, written: usize, wanted: impl Fn() -> bool) -> Option<Instant> {
    let mut last = None;
    while wanted() {
        let (now, mut unread) = (Instant::now(), 0 as libc::c_int);
        // SAFETY: the descriptor is open, and FIONREAD writes one int.
        unsafe {
            libc::ioctl(
                std::os::fd::AsRawFd::as_raw_fd(pipe),
                libc::FIONREAD,
                &mut unread,
            )
        };
        if (unread as usize) < written {
            return last;
        }
        last = Some(now);
        std::thread::sleep(START_POLL);
    }
    None
}

/// Elsewhere a pipe cannot be looked into, and start-up counts.
#[cfg(not(target_os = "linux"))]
fn unread_until(_: &ChildStdin, _: usize, _: impl Fn() -> bool) -> Option<Instant> {
    None
}

/// Reads a pipe on a thread of its own, for as long as `take` wants more.
fn read(
    pipe: Option<impl Read + Send + 'static>,
    mut take: impl FnMut(&[u8]) -> bool + Send + 'static,
) {
    std::thread::spawn(move || {
        let Some(mut pipe) = pipe else { return };
        let mut buffer = vec![0; 1 << 16];
        while matches!(pipe.read(&mut buffer), Ok(count @ 1..) if take(&buffer[..count])) {}
    });
}

/// Ends the program and, on Linux, all that it started: a script's interpreter left running would
/// slow every later timing. It has no process group of its own, since Ctrl-C would then miss it.
fn stop(child: &mut Child) {
    // The id of a program that has been waited for may be another's by now.
    if matches!(child.try_wait(), Ok(Some(_))) {
        return;
    }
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
