//! w at many rising k at once.

use crate::kernels::{exp, ln, vectorize};
use besselrot_problem::{End, Weight};
use std::f64::consts::PI;

/// w(k) × `measure` at each k. Each k is within the table or a tail that the weight has.
pub(super) fn weigh(weight: &Weight, k: &[f64], measure: &[f64]) -> Vec<f64> {
    let source = weight.source();
    let (rows, spline) = (source.k(), source.spline());
    let (knots, pieces) = (spline.knots(), spline.pieces());
    let (low, high) = (weight.tail(End::Low), weight.tail(End::High));
    let start = low.map_or(0, |_| k.partition_point(|k| *k < rows[0]));
    let end = high.map_or(k.len(), |law| k.partition_point(|k| *k <= law.k));
    let (power, rise, smooth) = (
        source.source_power(),
        2.0 + source.k_power(),
        source.smooth(),
    );
    let odd = power % 2 == 1;
    let (mut log_k, mut log_p) = (k.to_vec(), vec![0.0; k.len()]);
    let mut out = measure.to_vec();
    vectorize(
        #[inline(always)]
        || {
            log_k.iter_mut().for_each(|k| *k = ln(*k));
            let first = log_k
                .get(start)
                .map_or(0, |x| knots.partition_point(|knot| knot <= x));
            let mut i = first.clamp(1, pieces.len()) - 1;
            for (y, x) in log_p[start..end].iter_mut().zip(&log_k[start..]) {
                if i + 1 < pieces.len() && knots[i + 1] <= *x {
                    i += 1;
                    if knots[i + 1] <= *x {
                        i += knots[i + 1..pieces.len()].partition_point(|knot| knot <= x);
                    }
                }
                let (c, d) = (&pieces[i], x - knots[i]);
                *y = d.mul_add(d.mul_add(d.mul_add(c[3], c[2]), c[1]), c[0]);
            }
            if !source.is_logarithmic() {
                for (y, out) in log_p[start..end].iter_mut().zip(&mut out[start..]) {
                    *out *= if *y == 0.0 {
                        0.0
                    } else if odd {
                        y.signum()
                    } else {
                        1.0
                    };
                    *y = ln(y.abs());
                }
            }
            for (law, part) in [(low, 0..start), (high, end..k.len())] {
                let Some(law) = law else { continue };
                let (origin, height) = (law.k.ln(), law.p.abs().ln());
                for i in part {
                    log_p[i] = law.slope.mul_add(log_k[i] - origin, height);
                    out[i] *= if odd { law.p.signum() } else { 1.0 };
                }
            }
            for ((out, k), (log_k, log_p)) in out.iter_mut().zip(k).zip(log_k.iter().zip(&log_p)) {
                let damped = log_p - (k * smooth) * (k * smooth);
                *out *= exp(f64::from(power).mul_add(damped, rise * log_k)) / (2.0 * PI * PI);
            }
        },
    );
    out
}
