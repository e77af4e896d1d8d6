//! Limits that a shell or a scheduler sets, and signals that it ignores.

use crate::{Run, Scratch};
use std::io::Read;
use std::process::{Command, Stdio};

/// The program, started by a shell after `setting`.
fn after(scratch: &Scratch, setting: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("{setting}; exec \"$0\" {arguments}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_besselrot")]);
    command.current_dir(scratch.path(""));
    command
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let scratch = Scratch::new();
    let job = "integrate pk.dat --ell 0,0 --r lin:1:200:200";
    let mut command = after(&scratch, "trap '' INT TERM HUP", job);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    // The CSV overfills the pipe, so the program is still writing.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: the process is this test's child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
    }
    assert!(child.wait_with_output().unwrap().status.success());
}

#[cfg(target_os = "linux")]
#[test]
fn work_past_a_limit_on_memory_is_refused() {
    let scratch = Scratch::new();
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 10000000), }\n";
    let start = [
        b"\x93NUMPY\x01\x00",
        &[header.len() as u8, 0][..],
        header.as_bytes(),
    ]
    .concat();
    scratch.write("wide.npy", &start);
    let file = std::fs::File::options()
        .write(true)
        .open(scratch.path("wide.npy"));
    file.unwrap()
        .set_len(start.len() as u64 + 160_000_000)
        .unwrap();
    for (limit, job) in [
        ("-v 2000000", "pk.dat --ell 0 --r lin:1:200:5e8"),
        ("-d 2000000", "pk.dat --ell 0 --r bins:1:200:2e8"),
        ("-v 2000000", "pk.dat --ell 0,0 --r lin:1:200:2e4"),
        ("-v 400000", "wide.npy --ell 0 --r 10"),
    ] {
        let (setting, job) = (
            format!("ulimit {limit}"),
            format!("integrate {job} -o f.npy"),
        );
        let run = Run::of(&mut after(&scratch, &setting, &job));
        run.assert_fails(2, &format!("(ulimit {})", &limit[..2]));
    }
    let job = "integrate pk.dat --ell 0,0 --r lin:1:200:2000 -o f.npy";
    let mut many_cores = after(
        &scratch,
        "ulimit -v 400000; export RAYON_NUM_THREADS=128",
        job,
    );
    assert_eq!(Run::of(&mut many_cores).status, Some(0));
}
