//! Eight doubles with explicit SIMD arithmetic, for loops that the compiler would vectorise along
//! the wrong index.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::Simd;
use std::ops::{Deref, DerefMut};

/// The doubles in a [`Vector`].
pub const LANES: usize = 8;

/// One cache line: one, two or eight registers, by the instruction set.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Vector(pub [f64; LANES]);

// SAFETY: it is eight doubles with no padding, and every bit pattern is a double.
unsafe impl Zeroable for Vector {}
// SAFETY: as above.
unsafe impl Pod for Vector {}

impl Vector {
    /// Eight zeros.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Eight copies of the value.
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// The eight values from `start` on.
    #[inline(always)]
    pub fn load(values: &[f64], start: usize) -> Self {
        pod_read_unaligned(cast_slice(&values[start..start + LANES]))
    }

    /// Asks for the cache line at this address, which need not be valid.
    #[inline(always)]
    pub fn prefetch(_address: *const Self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it reads nothing that a program can see.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(_address.cast());
        }
    }

    /// Sets the eight values from `start` on.
    #[inline(always)]
    pub fn store(self, values: &mut [f64], start: usize) {
        values[start..start + LANES].copy_from_slice(&self.0);
    }

    /// Exchanges the real and imaginary parts of four complex numbers.
    #[inline(always)]
    pub fn swap_pairs(self) -> Self {
        let [a, b, c, d, e, f, g, h] = self.0;
        Self([b, a, d, c, f, e, h, g])
    }

    /// `self` + `a` × `b`.
    #[inline(always)]
    pub fn plus<S: Simd>(self, simd: S, a: Self, b: Self) -> Self {
        self.combine::<S>(
            a,
            b,
            #[inline(always)]
            |c, a, b| simd.mul_add_e_f64s(a, b, c),
        )
    }

    /// `self` − `a` × `b`.
    #[inline(always)]
    pub fn minus<S: Simd>(self, simd: S, a: Self, b: Self) -> Self {
        self.combine::<S>(
            a,
            b,
            #[inline(always)]
            |c, a, b| simd.negate_mul_add_e_f64s(a, b, c),
        )
    }

    /// `self` × `other`.
    #[inline(always)]
    pub fn times<S: Simd>(self, simd: S, other: Self) -> Self {
        self.combine::<S>(
            other,
            other,
            #[inline(always)]
            |a, b, _| simd.mul_f64s(a, b),
        )
    }

    /// `self` + `other`.
    #[inline(always)]
    pub fn add<S: Simd>(self, simd: S, other: Self) -> Self {
        self.combine::<S>(
            other,
            other,
            #[inline(always)]
            |a, b, _| simd.add_f64s(a, b),
        )
    }

    /// The sum of the eight.
    #[inline(always)]
    pub fn total(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// `self` − `other`.
    #[inline(always)]
    pub fn less<S: Simd>(self, simd: S, other: Self) -> Self {
        self.combine::<S>(
            other,
            other,
            #[inline(always)]
            |a, b, _| simd.sub_f64s(a, b),
        )
    }

    #[inline(always)]
    fn combine<S: Simd>(
        mut self,
        a: Self,
        b: Self,
        operation: impl Fn(S::f64s, S::f64s, S::f64s) -> S::f64s,
    ) -> Self {
        for register in 0..LANES / S::F64_LANES {
            let lanes = register * S::F64_LANES..(register + 1) * S::F64_LANES;
            let a: S::f64s = pod_read_unaligned(cast_slice(&a.0[lanes.clone()]));
            let b: S::f64s = pod_read_unaligned(cast_slice(&b.0[lanes.clone()]));
            let c: S::f64s = pod_read_unaligned(cast_slice(&self.0[lanes.clone()]));
            self.0[lanes].copy_from_slice(cast_slice(&[operation(c, a, b)]));
        }
        self
    }
}

/// Up to `N` values, the last repeated to fill the array.
#[inline(always)]
pub fn padded<const N: usize>(values: &[f64]) -> [f64; N] {
    match values.try_into() {
        Ok(whole) => whole,
        Err(_) => {
            let mut array = [values[values.len() - 1]; N];
            copy_part(values, &mut array[..values.len()]);
            array
        }
    }
}

/// Copies as much of the array as `out` holds.
#[inline(always)]
pub fn unpad<const N: usize>(array: &[f64; N], out: &mut [f64]) {
    match <&mut [f64; N]>::try_from(&mut *out) {
        Ok(whole) => *whole = *array,
        Err(_) => copy_part(&array[..out.len()], out),
    }
}

/// Inlined, this would be merged with the copy of a whole array, and make that a call too.
#[inline(never)]
fn copy_part(from: &[f64], to: &mut [f64]) {
    to.copy_from_slice(from);
}

/// Memory that starts on a cache line.
#[derive(Clone, Default)]
pub struct Buffer(Vec<Vector>);

impl Buffer {
    /// At least so many zeros.
    pub fn zeros(length: usize) -> Self {
        Self(vec![Vector::ZERO; length.div_ceil(LANES)])
    }

    /// These values, and zeros to fill the last vector.
    pub fn of(values: &[f64]) -> Self {
        let mut buffer = Self::zeros(values.len());
        buffer[..values.len()].copy_from_slice(values);
        buffer
    }

    /// Its first `length` values, which are whatever was last written there.
    #[inline]
    pub fn take(&mut self, length: usize) -> &mut [f64] {
        if self.0.len() * LANES < length {
            *self = Self::zeros(length);
        }
        &mut cast_slice_mut(&mut self.0)[..length]
    }

    /// The same in whole vectors.
    #[inline]
    pub fn take_vectors(&mut self, count: usize) -> &mut [Vector] {
        cast_slice_mut(self.take(count * LANES))
    }

    /// All of it.
    #[inline]
    pub fn vectors(&self) -> &[Vector] {
        &self.0
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        cast_slice(&self.0)
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(&mut self.0)
    }
}
