//! The choice of instruction set, made once at run time.

use pulp::Arch;
use std::sync::OnceLock;

/// The widest set that the processor has. `BESSELROT_SIMD=avx2` or `=portable` lowers it, so that
/// every path can be tested on one machine.
fn arch() -> Arch {
    static ARCH: OnceLock<Arch> = OnceLock::new();
    *ARCH.get_or_init(|| match std::env::var("BESSELROT_SIMD").as_deref() {
        Ok("portable") => Arch::Scalar,
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        _ => Arch::new(),
    })
}

/// Runs `body` compiled for the chosen instruction set. The closure and all that it calls must be
/// `#[inline(always)]`, or they are compiled for the baseline instead.
#[inline(always)]
pub fn vectorize<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

/// The name of the instruction set in use.
pub fn instruction_set() -> &'static str {
    match arch() {
        Arch::Scalar => "portable",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(_) => "AVX2",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(_) => "AVX-512",
        _ => "native SIMD",
    }
}
