//! Where bytes go. A file is replaced whole or not at all.

use crate::failure::{Failure, Result};
use crate::interrupt;
use same_file::Handle;
use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A place that was found writable before the work began.
pub struct Destination {
    /// The path as the user gave it.
    name: String,
    kind: Kind,
}

enum Kind {
    Stdout,
    /// A FIFO, a device or an open descriptor, which can be written to but not replaced.
    Stream(PathBuf),
    /// A regular file, present or not, with symbolic links followed.
    File(PathBuf),
}

/// A finished file under a temporary name. Dropping it removes it.
#[must_use]
pub struct Staged<'a> {
    destination: &'a Destination,
    file: Option<NamedTempFile>,
}

impl Destination {
    /// The path `-` is standard output.
    pub fn new(path: &Path) -> Result<Self> {
        let name = match path == Path::new("-") {
            true => "standard output".into(),
            false => path.display().to_string(),
        };
        match Kind::of(path) {
            Ok(kind) => Ok(Self { name, kind }),
            Err(cause) => Err(unwritable(&name, &cause)),
        }
    }

    /// Whether writing here would destroy the file at `path`, or for `-` the one that the shell has
    /// made standard input.
    pub fn replaces(&self, path: &Path) -> bool {
        let Kind::File(file) = &self.kind else {
            return false;
        };
        match path == Path::new("-") {
            true => {
                Handle::from_path(file).is_ok_and(|file| Handle::stdin().is_ok_and(|h| h == file))
            }
            false => path.is_file() && same_file::is_same_file(file, path).unwrap_or(false),
        }
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        matches!((&self.kind, &other.kind), (Kind::File(a), Kind::File(b)) if a == b)
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self.kind, Kind::Stdout) && io::stdout().is_terminal()
    }

    /// Runs `write`. A file does not change until the result is committed.
    pub fn stage(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Staged<'_>> {
        let stream = |out: &mut dyn Write| write(out).and_then(|()| out.flush());
        let written = match &self.kind {
            Kind::Stdout => stream(&mut io::stdout().lock()).map(|()| None),
            Kind::Stream(path) => (File::options().append(true).open(path))
                .and_then(|mut out| stream(&mut out).map(|()| None)),
            Kind::File(path) => temporary_beside(path)
                .and_then(|mut file| stream(file.as_file_mut()).map(|()| Some(file))),
        };
        let file = match written {
            // A reader such as `head` has all that it wants.
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => None,
            other => other.map_err(|cause| unwritable(&self.name, &cause))?,
        };
        Ok(Staged {
            destination: self,
            file,
        })
    }
}

impl Staged<'_> {
    /// Gives the files their real names, with no Ctrl-C between one and the next.
    pub fn commit(all: impl IntoIterator<Item = Self>) -> Result<()> {
        let _signals_wait = interrupt::unfinished();
        for Staged { destination, file } in all {
            if let (Some(file), Kind::File(path)) = (file, &destination.kind) {
                (file.persist(path))
                    .map_err(|cause| unwritable(&destination.name, &cause.error))?;
            }
        }
        Ok(())
    }
}

impl Kind {
    fn of(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Kind::Stdout);
        }
        let mut path = path.to_path_buf();
        for _ in 0..MOST_LINKS {
            if path == Path::new("/dev/stdout") {
                return Ok(Kind::Stdout);
            }
            // A link to a descriptor names a file that the shell has opened, perhaps to append.
            if path.starts_with("/dev/fd") || path.starts_with("/proc") {
                return fs::metadata(&path).map(|_| Kind::Stream(path));
            }
            match fs::read_link(&path) {
                Ok(target) => path = directory_of(&path).join(target),
                Err(_) => break,
            }
        }
        let names_a_directory = path.to_string_lossy().ends_with(std::path::is_separator);
        let (false, false, Some(name)) = (path.is_dir(), names_a_directory, path.file_name())
        else {
            return Err(io::Error::other("it is a directory; name a file in it"));
        };
        match fs::metadata(&path) {
            Ok(metadata) if !metadata.is_file() => return Ok(Kind::Stream(path)),
            // Renaming would replace even a file that its owner has protected.
            Ok(_) => drop(File::options().write(true).open(&path)?),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(cause),
        }
        let directory = directory_of(&path);
        let missing =
            |_| io::Error::other(format!("there is no directory {}", directory.display()));
        let path = directory.canonicalize().map_err(missing)?.join(name);
        temporary_beside(&path)?;
        Ok(Kind::File(path))
    }
}

fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

/// A new file in the same directory, with the permissions that `path` has or would be given.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let mut unfinished = interrupt::unfinished();
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let mut builder = tempfile::Builder::new();
    let file = builder
        .prefix(".besselrot-")
        .make_in(directory_of(path), create)?;
    unfinished.push(file.path().into());
    if let Ok(existing) = fs::metadata(path) {
        // Some file systems have no permissions to set.
        let _ = file.as_file().set_permissions(existing.permissions());
    }
    Ok(file)
}

fn unwritable(name: &str, cause: &io::Error) -> Failure {
    Failure::Input(format!("cannot write {name}: {cause}"))
}
