//! Files, pipes, terminals and signals: nothing is lost or left half written.

use crate::{Run, Scratch};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};
use std::ptr::null_mut;
use std::time::Duration;

/// Starts a run whose CSV overfills a pipe, and returns once it is writing to it.
fn stalled(scratch: &Scratch, more: &str, stderr: Stdio) -> Child {
    let mut command = scratch.command(&format!(
        "integrate pk.dat --ell 0,0 --r lin:1:200:200 {more}"
    ));
    // A script's `&` has its commands ignore SIGINT, and the program would respect that.
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGTERM, libc::SIG_DFL);
            Ok(())
        })
    };
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(stderr)
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

#[test]
fn a_failed_run_leaves_the_old_files() {
    let scratch = Scratch::new();
    scratch.write("f.npy", "old");
    scratch.write("f.png", "old");
    let job = "integrate pk.dat --ell 0 --r 1 --k-power -9 --tails power-law -o f.npy --plot f.png";
    scratch.run(job).assert_fails(3, "diverges");
    assert_eq!([scratch.read("f.npy"), scratch.read("f.png")], [b"old"; 2]);
    assert_eq!(scratch.names(), ["f.npy", "f.png", "pk.dat"]);
}

#[test]
fn a_signal_leaves_no_partial_output() {
    let scratch = Scratch::new();
    scratch.write("f.svg", "old");
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let mut child = stalled(&scratch, "--plot f.svg", Stdio::null());
        assert_eq!(
            scratch.names().len(),
            3,
            "the plot waits under a temporary name"
        );
        // SAFETY: the process is this test's child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(scratch.names(), ["f.svg", "pk.dat"]);
        assert_eq!(scratch.read("f.svg"), b"old");
    }
}

#[test]
fn a_reader_may_stop_early() {
    let scratch = Scratch::new();
    let mut child = stalled(&scratch, "--smooth 1", Stdio::piped());
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn progress_is_drawn_on_a_terminal_only() {
    let scratch = Scratch::new();
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: openpty fills in two new descriptors, which the files then own.
    let (screen, terminal) = unsafe {
        let status = libc::openpty(
            &mut screen,
            &mut terminal,
            null_mut(),
            null_mut(),
            null_mut(),
        );
        assert_eq!(status, 0);
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    };
    let log = File::create(scratch.path("log")).unwrap();
    let children =
        [terminal.try_clone().unwrap(), log].map(|to| stalled(&scratch, "--smooth 1", to.into()));
    // The bar waits until the work has proved long.
    std::thread::sleep(Duration::from_millis(600));
    for child in children {
        assert!(child.wait_with_output().unwrap().status.success());
    }
    assert_eq!(scratch.read("log"), b"");
    (&terminal).write_all(b"$").unwrap();
    let mut shown = Vec::new();
    BufReader::new(screen).read_until(b'$', &mut shown).unwrap();
    assert!(String::from_utf8_lossy(&shown).contains("writing"));
}

#[test]
fn a_link_and_its_target_s_permissions_survive() {
    let scratch = Scratch::new();
    scratch.write("real.csv", "old");
    fs::set_permissions(scratch.path("real.csv"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.csv", scratch.path("link.csv")).unwrap();
    scratch.integrate("pk.dat --ell 0 --r 10 -o link.csv");
    assert!(scratch.path("link.csv").is_symlink() && scratch.read("real.csv").starts_with(b"#"));
    let mode = fs::metadata(scratch.path("real.csv"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o640);
}

#[test]
fn a_file_s_name_cannot_add_a_row() {
    let scratch = Scratch::new();
    scratch.write("a\n1,2", crate::CAMB);
    let run = Run::of(scratch.command("integrate --ell 0 --r 10").arg("a\n1,2"));
    assert_eq!((run.lines().len(), run.lines()[0]), (2, "r1,value"));
}

#[test]
fn a_file_s_name_cannot_become_a_formula() {
    let scratch = Scratch::new();
    for name in ["a,=1+1,.dat", "a;@SUM(1)", "a, -2+3,b", "a,\"=1\""] {
        scratch.write(name, crate::CAMB);
        let run = Run::of(scratch.command("integrate --ell 0 --r 10").arg(name));
        let is_live = |cell: &str| cell.trim().starts_with(['=', '+', '-', '@', '"']);
        assert!(!run.stdout.split([',', ';', '\n']).any(is_live), "{run:?}");
        assert_eq!(run.lines().len(), 2);
    }
}

#[test]
fn standard_input_and_a_section_s_files_are_not_overwritten() {
    let scratch = Scratch::new();
    scratch.write("r.txt", "10\n20\n");
    for (job, name) in [
        ("- --r 10", "pk.dat"),
        ("/dev/stdin --r 10", "pk.dat"),
        ("pk.dat --r @-", "r.txt"),
    ] {
        let mut command = scratch.command(&format!("integrate {job} --ell 0 -o {name}"));
        command.stdin(File::open(scratch.path(name)).unwrap());
        Run::of(&mut command).assert_fails(2, "would overwrite the input");
    }
    fs::create_dir(scratch.path("s")).unwrap();
    let section = [
        ("s/k_h.txt", "1\n2\n3\n4\n"),
        ("s/z.txt", "0\n"),
        ("s/p_k.txt", "4 3 2 1\n"),
        ("s/values.txt", "h = 0.7\n"),
    ];
    section
        .iter()
        .for_each(|(name, text)| scratch.write(name, text));
    for (name, _) in section {
        let run = scratch.run(&format!("integrate s --ell 0 --r 1 -o {name}"));
        run.assert_fails(2, "would overwrite the input");
    }
}
