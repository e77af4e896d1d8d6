//! Whether a table's axis runs down its first column, or along its first row as in NumPy's
//! `[k, P]`.

use crate::columns::Columns;
use crate::message::Remark;
use besselrot_problem::Result;

/// The lines on which a jump is measured: enough for a median.
const LINES_SAMPLED: usize = 33;
/// In ln of a value. Evenly spaced k from one step above 0 bends by 0.29 at its start.
const LEAST_JUMP: f64 = 0.5;
/// A jump decides only if it is this many times the one across it.
const CLEAR_RATIO: f64 = 5.0;
/// With nothing else to go by, a table is turned if it is this many times as wide as high.
const LONG_RATIO: usize = 8;

/// The table with rows and columns exchanged, if `axis` runs along its first row. `can_be_axis`
/// says whether a line of numbers is long and steady enough.
pub(crate) fn turned(
    table: &Columns,
    axis: &str,
    can_be_axis: fn(&[f64]) -> bool,
    remarks: &mut Vec<Remark>,
) -> Result<Option<Columns>> {
    let (origin, height, width) = (&table.origin, table.height(), table.width());
    if height < 2 || width < 4 || table.name(0).is_some() || table.header.has_row_names {
        return Ok(None);
    }
    let first_row: Vec<f64> = (0..width).map(|index| table.values(index)[0]).collect();
    if !can_be_axis(&first_row) {
        return Ok(None);
    }
    // The values change smoothly from one spectrum to the next, but jump from the axis to the first.
    let down = jump(width, height, |line, step| table.values(line)[step]);
    let across = jump(height, width, |line, step| table.values(step)[line]);
    let is_clear = |jump: f64, other: f64| jump > LEAST_JUMP.max(CLEAR_RATIO * other);
    let lies_in_rows = if is_clear(down, across) {
        true
    } else if !can_be_axis(table.values(0)) {
        width > height
    } else if is_clear(across, down) {
        false
    } else if width > height && width <= LONG_RATIO * height {
        return Err(table.error(format!(
            "{axis} could run down the first column or along the first row; save the table with \
             {axis} in a column, under a line of names"
        )));
    } else {
        width > height
    };
    if lies_in_rows {
        let note = format!("{origin}: {axis} runs along the first row, so rows count as columns");
        remarks.push(Remark::Note(note));
    }
    lies_in_rows.then(|| table.transposed()).transpose()
}

/// How far, in its logarithm, the first value of a line lies from where the next two point: the
/// median over the lines. NaN if they are too short to tell.
fn jump(lines: usize, length: usize, value: impl Fn(usize, usize) -> f64) -> f64 {
    let bend = |line| {
        let [a, b, c] = [0, 1, 2].map(|step| value(line, step).abs().ln());
        (a - 2.0 * b + c).abs()
    };
    let sampled = (1..lines)
        .step_by(lines.div_ceil(LINES_SAMPLED))
        .filter(|_| length > 2);
    let mut bends: Vec<f64> = sampled.map(bend).filter(|bend| bend.is_finite()).collect();
    bends.sort_by(f64::total_cmp);
    bends.get(bends.len() / 2).copied().unwrap_or(f64::NAN)
}
