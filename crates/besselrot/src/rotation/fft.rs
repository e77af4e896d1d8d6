//! The FFTs of the transforms, four channels at a time.

use super::planes::{DEPTH, complex, complex_mut};
use besselrot_kernels::{Buffer, LANES, Vector};
use bytemuck::cast_slice_mut;
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The sizes, in 32nds of a power of 2. Their prime factors are at most 7, and so few are cheap to keep.
const SIZES: [usize; 5] = [18, 20, 24, 27, 28];
/// A thread keeps the plans up to this size, which take about 12 MB in all.
const MOST_KEPT: usize = 1 << 16;
/// The most values in the scratch memory that a thread keeps: 2 MB.
const KEPT_VALUES: usize = 1 << 18;

thread_local! {
    static KEPT: RefCell<BTreeMap<usize, Fft>> = RefCell::default();
    /// Fresh memory would take as long to fault in as a small table takes to compute.
    static SCRATCH: Cell<Buffer> = Cell::default();
}

/// An inverse FFT, without its factor 1/n.
#[derive(Clone)]
pub(super) struct Fft(Arc<dyn rustfft::Fft<f64>>);

/// The memory in which one plane is transformed. It holds whatever was last written there.
pub(super) struct Scratch<'a> {
    fft: &'a Fft,
    pub grid: &'a mut [Vector],
    /// The FFT's points for each channel of the plane.
    pub lines: [&'a mut [Complex64]; DEPTH],
    spare: &'a mut [Complex64],
}

impl Fft {
    pub fn of_at_least(points: usize) -> Self {
        let power = points.next_power_of_two();
        let mut sizes = SIZES.into_iter().map(|size| power / 32 * size);
        let size = (sizes.find(|size| *size >= points && size % 4 == 0)).unwrap_or(power);
        // A planner that is used again builds on its earlier plans, and so rounds by its history.
        let fresh = || Self(FftPlanner::new().plan_fft_inverse(size));
        match size <= MOST_KEPT {
            true => KEPT.with_borrow_mut(|kept| kept.entry(size).or_insert_with(fresh).clone()),
            false => fresh(),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Runs `work` with a grid of so many rows.
    pub fn with_scratch(&self, rows: usize, work: impl FnOnce(&mut Scratch<'_>)) {
        let (size, mut memory) = (self.len(), SCRATCH.take());
        let length = LANES * (rows + size) + 2 * self.0.get_inplace_scratch_len();
        let (grid, rest) = memory.take(length).split_at_mut(LANES * rows);
        let (lines, spare) = cast_slice_mut(rest).split_at_mut(DEPTH * size);
        let mut lines = lines.chunks_exact_mut(size);
        work(&mut Scratch {
            fft: self,
            grid: cast_slice_mut(grid),
            lines: std::array::from_fn(|_| lines.next().unwrap_or_default()),
            spare,
        });
        if length <= KEPT_VALUES {
            SCRATCH.set(memory);
        }
    }
}

impl Scratch<'_> {
    /// Transforms the first so many lines.
    pub fn transform(&mut self, count: usize) {
        for line in self.lines.iter_mut().take(count) {
            self.fft.0.process_with_scratch(line, self.spare);
        }
    }
}

/// Sets the lines, from the point `first` on, to the channels of these rows.
pub(super) fn unpack(rows: &[Vector], lines: &mut [&mut [Complex64]; DEPTH], first: usize) {
    let mut lines = lines
        .each_mut()
        .map(|line| &mut line[first..][..rows.len()]);
    for (point, row) in rows.iter().enumerate() {
        for (line, value) in lines.iter_mut().zip(complex(row)) {
            line[point] = *value;
        }
    }
}

/// The reverse.
pub(super) fn pack(lines: &[&mut [Complex64]; DEPTH], first: usize, rows: &mut [Vector]) {
    let lines = lines.each_ref().map(|line| &line[first..][..rows.len()]);
    for (point, row) in rows.iter_mut().enumerate() {
        for (value, line) in complex_mut(row).iter_mut().zip(&lines) {
            *value = line[point];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_bit_depends_on_the_sizes_that_a_thread_has_met() {
        let transform = |points: usize| {
            let fft = Fft::of_at_least(points);
            let wave = |i: usize| Complex64::cis((i * i) as f64);
            let mut line = Vec::from_iter((0..fft.len()).map(wave));
            fft.0.process(&mut line);
            line
        };
        for points in (0..100).map(|step| (8.0 * 1.08f64.powi(step)) as usize) {
            let alone = std::thread::spawn(move || transform(points));
            assert!(transform(points) == alone.join().unwrap(), "{points}");
        }
    }
}
