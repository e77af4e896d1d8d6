//! The choice of instruction set, made once at run time.

use pulp::Arch;
use std::sync::OnceLock;

/// The widest set that the processor has. `BESSELROT_SIMD=avx2` or `=portable` lowers it, so that
/// every path can be tested on one machine.
#[inline]
pub fn arch() -> Arch {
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

/// As [`vectorize`], with the instruction set's token bound for [`Vector`](crate::Vector).
#[macro_export]
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match $crate::arch() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::pulp::Arch::V4($simd) => $simd.vectorize($crate::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::pulp::Arch::V3($simd) => $simd.vectorize($crate::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            $crate::pulp::Arch::Neon($simd) => $simd.vectorize($crate::once(
                #[inline(always)]
                || $body,
            )),
            _ => {
                let $simd = $crate::pulp::Scalar::new();
                $body
            }
        }
    };
}

/// Makes a closure `FnOnce` alone. Any other is called through a shim that is not inlined.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Whether the token `S` is that of the instruction set `T`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn is<S: 'static, T: 'static>() -> bool {
    std::any::TypeId::of::<S>() == std::any::TypeId::of::<T>()
}

/// Whether the registers hold 32 of [`Vector`](crate::Vector), and not 8 or fewer.
#[inline(always)]
pub fn is_wide<S: pulp::Simd>(_simd: S) -> bool {
    S::REGISTER_COUNT * S::F64_LANES >= 256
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
