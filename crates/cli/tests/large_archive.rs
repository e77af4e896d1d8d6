//! A `.npz` past 4 GiB, from the program's own writer. No run could make its values in a test's time.

#![cfg(all(unix, target_pointer_width = "64"))]

#[allow(dead_code)]
#[path = "../src/format/mod.rs"]
mod format;

use format::{Array, Axis};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// A file with a hole for each long run of zeros.
struct Sparse(File);

impl Write for Sparse {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.len() > 4096 && bytes.iter().fold(0, |all, byte| all | byte) == 0 {
            true => (self.0.seek(SeekFrom::Current(bytes.len() as i64))).map(|_| bytes.len()),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_archive_past_4_gib_has_all_its_members() {
    const SIDE: usize = 23_200;
    // Zeros that are never written take no memory.
    let values = vec![0.0; SIDE * SIDE];
    let axis = |name| Axis::new(name, (0..SIDE).map(|index| index.to_string()));
    let array = Array {
        comments: vec!["zeros".into()],
        axes: vec![axis("r1"), axis("r2")],
        values: &values,
    };
    let mut file = Sparse(tempfile::tempfile().unwrap());
    array.write_npz(&mut file, &|_| ()).unwrap();
    let mut archive = zip::ZipArchive::new(file.0).unwrap();
    assert!(archive.by_name("values.npy").unwrap().size() > 1 << 32);
    let mut beyond = Vec::new();
    let mut member = archive.by_name("r2.npy").unwrap();
    member.read_to_end(&mut beyond).unwrap();
    assert!(beyond.ends_with(&(SIDE as i64 - 1).to_le_bytes()));
}
