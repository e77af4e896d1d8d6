//! Arithmetic that keeps subnormal numbers, whatever mode the host has set.
//!
//! XLA, and any library built with `-ffast-math`, has the processor read and write them as 0. A
//! table that falls below 10⁻³⁰⁸ would then count as reaching 0, and get another spline.

/// Runs `work` with subnormal numbers kept, and then restores this thread's mode.
pub fn with_subnormals<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(u64);
    impl Drop for Restore {
        fn drop(&mut self) {
            mode::set(self.0);
        }
    }
    let found = mode::get();
    let _restore = (found & mode::FLUSHING != 0).then(|| {
        mode::set(found & !mode::FLUSHING);
        Restore(found)
    });
    apart(work)
}

/// The compiler takes arithmetic to be independent of the mode, and would move it across a change.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(std::hint::black_box(work)())
}

#[cfg(target_arch = "x86_64")]
mod mode {
    use std::arch::asm;

    /// MXCSR's flush-to-zero and denormals-are-zero.
    pub const FLUSHING: u64 = 1 << 15 | 1 << 6;

    pub fn get() -> u64 {
        let mut mode = 0u32;
        // SAFETY: it writes the four bytes of `mode`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack)) };
        mode.into()
    }

    pub fn set(mode: u64) {
        // SAFETY: the mode is one that `get` gave, but for the bits that flush.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &(mode as u32), options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod mode {
    use std::arch::asm;

    /// FPCR's flush-to-zero.
    pub const FLUSHING: u64 = 1 << 24;

    pub fn get() -> u64 {
        let mode;
        // SAFETY: it only reads the register.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack)) };
        mode
    }

    pub fn set(mode: u64) {
        // SAFETY: the mode is one that `get` gave, but for the bit that flushes.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod mode {
    pub const FLUSHING: u64 = 0;

    pub fn get() -> u64 {
        0
    }

    pub fn set(_: u64) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::*;
    use std::hint::black_box;

    #[test]
    fn keeps_them_inside_and_leaves_the_hosts_mode_as_it_was() {
        let half = || apart(|| (black_box(f64::MIN_POSITIVE) * 0.5).to_bits());
        let usual = mode::get();
        mode::set(usual | mode::FLUSHING);
        let found = [half(), with_subnormals(half), half()];
        mode::set(usual);
        assert_eq!(found, [0, 1 << 51, 0]);
    }
}
