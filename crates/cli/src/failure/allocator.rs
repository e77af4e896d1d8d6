//! An allocation that the system refuses ends the run as a limit does, and not with an abort.
//!
//! Large needs are counted and refused before the work starts. This is for what they leave out.

use crate::interrupt;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call goes to the system's allocator, and a failure ends the process.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system needs. So too below.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(old, layout, size) }, size)
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        unsafe { System.dealloc(old, layout) }
    }
}

fn granted(memory: *mut u8, size: usize) -> *mut u8 {
    if memory.is_null() {
        refuse(size);
    }
    memory
}

#[cold]
fn refuse(size: usize) -> ! {
    let _ = writeln!(
        std::io::stderr(),
        "error: the system refused {} MB more of memory, so the work is past a limit such as \
         ulimit -v; use smaller grids or tables, or fewer threads",
        size.div_ceil(1_000_000)
    );
    interrupt::remove_unfinished_now();
    std::process::exit(2)
}
