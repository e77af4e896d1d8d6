//! Writing runs of values to memory that will not be read soon.

#[cfg(target_arch = "x86_64")]
use crate::simd::is;
use crate::{LANES, Vector};
use pulp::Simd;

/// Copies the values to `place`. If they are `streamed`, whole cache lines go straight to main
/// memory without first being read from it, which halves the traffic.
///
/// # Safety
/// `place` must be valid for writing so many values. After a streamed store this thread must call
/// [`end_streaming`] before anything else touches them.
#[inline(always)]
pub unsafe fn store<S: Simd>(simd: S, place: *mut f64, values: &[f64], streamed: bool) {
    if !streamed {
        // SAFETY: passed on from the caller.
        return unsafe { copy(simd, place, values) };
    }
    let head = (place.addr() / size_of::<f64>()).wrapping_neg() % LANES;
    let (head, rest) = values.split_at(head.min(values.len()));
    let (lines, tail) = rest.as_chunks::<LANES>();
    // SAFETY: the three parts make up the values, and each line starts on a vector's edge.
    unsafe {
        store_part(simd, place, head);
        let first = place.add(head.len()).cast::<Vector>();
        for (index, line) in lines.iter().enumerate() {
            store_line(simd, first.add(index), line);
        }
        store_part(simd, first.add(lines.len()).cast(), tail);
    }
}

/// Orders this thread's streamed stores before whatever it does next.
pub fn end_streaming() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

/// Short runs are many, and a call of `memcpy` for each would take longer.
///
/// # Safety
/// As for [`store`].
#[inline(always)]
unsafe fn copy<S: Simd>(simd: S, place: *mut f64, values: &[f64]) {
    // SAFETY: each part lies within the values. The last vector may overlap the one before.
    unsafe {
        let Some(last) = values.len().checked_sub(LANES) else {
            return store_part(simd, place, values);
        };
        let mut at = 0;
        loop {
            (place.add(at).cast::<Vector>()).write_unaligned(Vector::load(values, at));
            if at == last {
                return;
            }
            at = last.min(at + LANES);
        }
    }
}

/// Fewer values than a vector holds.
///
/// # Safety
/// As for [`store`].
#[inline(always)]
unsafe fn store_part<S: Simd>(_simd: S, place: *mut f64, values: &[f64]) {
    if values.is_empty() {
        return;
    }
    #[cfg(target_arch = "x86_64")]
    if is::<S, pulp::x86::V4>() {
        use std::arch::x86_64::{_mm512_mask_storeu_pd, _mm512_maskz_loadu_pd};
        let mask = (1u8 << values.len()) - 1;
        // SAFETY: the token vouches for AVX-512, and the mask leaves out all but the values.
        return unsafe {
            _mm512_mask_storeu_pd(place, mask, _mm512_maskz_loadu_pd(mask, values.as_ptr()))
        };
    }
    // Copies of fixed lengths are not calls.
    let mut done = 0;
    for length in [4, 2, 1] {
        if values.len() & length != 0 {
            // SAFETY: the lengths are the binary digits of the number of values.
            unsafe {
                (place.add(done)).copy_from_nonoverlapping(values.as_ptr().add(done), length)
            };
            done += length;
        }
    }
}

/// # Safety
/// As for [`store`], and `place` must be aligned.
#[inline(always)]
unsafe fn store_line<S: Simd>(_simd: S, place: *mut Vector, line: &[f64; LANES]) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: each token vouches for its instructions, and the caller for the place.
    unsafe {
        use std::arch::x86_64::*;
        let (to, from) = (place.cast::<f64>(), line.as_ptr());
        if is::<S, pulp::x86::V4>() {
            return _mm512_stream_pd(to, _mm512_loadu_pd(from));
        } else if is::<S, pulp::x86::V3>() {
            _mm256_stream_pd(to, _mm256_loadu_pd(from));
            return _mm256_stream_pd(to.add(4), _mm256_loadu_pd(from.add(4)));
        }
    }
    // SAFETY: by the caller's promise.
    unsafe { place.write(Vector(*line)) };
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Buffer, with_simd};

    #[test]
    fn writes_every_length_at_every_alignment_and_nothing_beside_it() {
        let (values, mut memory) = (Vec::from_iter((1..=30).map(f64::from)), Buffer::default());
        for (start, length) in (0..LANES).flat_map(|start| (0..=30).map(move |n| (start, n))) {
            for way in 0..3 {
                let memory = memory.take(40);
                memory.fill(0.0);
                let (place, values) = (memory[start..].as_mut_ptr(), &values[..length]);
                // SAFETY: 7 + 30 values fit in the memory.
                unsafe {
                    match way {
                        0 => store(pulp::Scalar, place, values, true),
                        _ => with_simd!(|simd| store(simd, place, values, way == 1)),
                    }
                }
                end_streaming();
                let mut expected = [0.0; 40];
                expected[start..start + length].copy_from_slice(values);
                assert_eq!(memory, expected);
            }
        }
    }
}
