//! The symbols against exact rationals. The 9j is taken from its definition as a sum over m of six
//! 3j symbols at low orders, and from Racah's sums in exact arithmetic at high ones.

use super::*;
use rug::{Integer, Rational};

fn factorials(all: &[i32]) -> Integer {
    let factorial = |n: &i32| Integer::from(Integer::factorial(*n as u32));
    all.iter().map(factorial).product()
}

fn signed(n: i32, value: Rational) -> Rational {
    if n % 2 == 0 { value } else { -value }
}

/// The square of the triangle coefficient.
fn triangle([a, b, c]: [i32; 3]) -> Rational {
    let above = factorials(&[a + b - c, b + c - a, c + a - b]);
    (above, factorials(&[a + b + c + 1])).into()
}

/// Σₜ (−1)ᵗ above(t)!/Π below(t)!, over the t that leave no factorial negative.
fn racah(term: impl Fn(i32) -> (i32, Vec<i32>)) -> Rational {
    let terms = (0..200).map(|t| (t, term(t)));
    let terms = terms.filter(|(_, (_, below))| below.iter().all(|n| *n >= 0));
    let value = |(t, (above, below)): (i32, (i32, Vec<i32>))| {
        signed(t, (factorials(&[above]), factorials(&below)).into())
    };
    terms.map(value).sum()
}

/// The 3j symbol over the root of its triangle and of Π (ℓ+m)! (ℓ−m)!.
fn bare_three_j([a, b, c]: [i32; 3], [p, q, r]: [i32; 3]) -> Rational {
    let below = |t| {
        vec![
            t,
            c - b + t + p,
            c - a + t - q,
            a + b - c - t,
            a - t - p,
            b - t + q,
        ]
    };
    signed(a - b - r, racah(|t| (0, below(t))))
}

/// The 6j symbol over the roots of its four triangles.
fn bare_six_j([a, b, c, d, e, f]: [i32; 6]) -> Rational {
    let lows = [a + b + c, a + e + f, d + b + f, d + e + c];
    let highs = [a + b + d + e, b + c + e + f, c + a + f + d];
    racah(|t| {
        (
            t + 1,
            [&lows.map(|n| t - n)[..], &highs.map(|n| n - t)].concat(),
        )
    })
}

/// `bare` times the root of `square`, rounded only at the end.
fn rounded(bare: Rational, square: Rational) -> f64 {
    let sign = if bare < 0 { -1.0 } else { 1.0 };
    sign * (bare.square() * square).to_f64().sqrt()
}

/// The three rows and the three columns.
fn triads(rows: [[i32; 3]; 3]) -> Vec<[i32; 3]> {
    [rows, [0, 1, 2].map(|i| rows.map(|row| row[i]))].concat()
}

/// Seeded 9j symbols whose first two rows are at most `top`, against `bare`.
fn check_nine_j(top: i32, count: usize, tol: f64, bare: impl Fn([[i32; 3]; 3]) -> Rational) {
    let mut random = fastrand::Rng::with_seed(9);
    let draw = || [top, top, 2 * top].map(|top| [(); 3].map(|()| random.i32(top / 8..=top)));
    let allowed = |rows: &_| triads(*rows).iter().all(|t| closes(t.map(|l| l as u32)));
    for rows in std::iter::repeat_with(draw).filter(allowed).take(count) {
        let exact = rounded(bare(rows), triads(rows).into_iter().map(triangle).product());
        // With these four factors the symbols are the entries of an orthogonal matrix.
        let sides = [rows[0][2], rows[1][2], rows[2][0], rows[2][1]];
        let unit = sides
            .map(|l| f64::from(2 * l + 1).sqrt())
            .iter()
            .product::<f64>();
        let found = nine_j(rows.map(|row| row.map(|l| l as u32)));
        assert!(
            (found - exact).abs() * unit < tol,
            "{rows:?}: {found} for {exact}"
        );
    }
}

#[test]
fn three_j_is_exact() {
    let orders = [0, 1, 2, 3, 4, 7, 20, 39, 40];
    for (a, b) in orders.iter().flat_map(|a| orders.map(|b| (*a, b))) {
        for c in 0..=a + b + 1 {
            let exact = match closes([a, b, c].map(|l| l as u32)) {
                true => rounded(
                    bare_three_j([a, b, c], [0; 3]) * factorials(&[a, b, c]),
                    triangle([a, b, c]),
                ),
                false => 0.0,
            };
            let found = three_j([a, b, c].map(|l| l as u32));
            assert!((found - exact).abs() <= 1e-14 * exact.abs(), "{a} {b} {c}");
        }
    }
}

#[test]
fn nine_j_is_the_sum_over_m_of_six_three_j() {
    check_nine_j(3, 25, 1e-14, |rows| {
        let [[a, b, _], [d, e, _], _] = rows;
        let square =
            |a: i32, b: i32| (-a..=a).flat_map(move |p| (-b..=b).map(move |q| [p, q, -p - q]));
        let term = |(first, second): ([i32; 3], [i32; 3])| {
            let m = [first, second, [0, 1, 2].map(|i| -first[i] - second[i])];
            let each = rows.as_flattened().iter().zip(m.as_flattened());
            let norms: Vec<i32> = each.flat_map(|(l, m)| [l + m, l - m]).collect();
            let symbols = triads(rows)
                .into_iter()
                .zip(triads(m))
                .map(|(l, m)| bare_three_j(l, m));
            (norms.iter().all(|n| *n >= 0))
                .then(|| symbols.product::<Rational>() * factorials(&norms))
        };
        let all = square(a, b).flat_map(|first| square(d, e).map(move |second| (first, second)));
        all.filter_map(term).sum()
    });
}

#[test]
fn nine_j_keeps_its_digits_up_to_the_highest_order() {
    check_nine_j(20, 200, 1e-11, |[[a, b, c], [d, e, f], [g, h, i]]| {
        let term = |x: i32| {
            let triads = [[a, i, x], [d, h, x], [b, f, x]];
            let symbols = [[a, b, c, f, i, x], [d, e, f, b, x, h], [g, h, i, x, a, d]];
            let factors = triads
                .into_iter()
                .map(triangle)
                .chain(symbols.into_iter().map(bare_six_j));
            let allowed = triads.iter().all(|t| closes(t.map(|l| l as u32)));
            allowed.then(|| factors.product::<Rational>() * (2 * x + 1))
        };
        (0..=a + i).filter_map(term).sum()
    });
}

#[test]
fn three_harmonics_integrate_to_two_three_j() {
    let rule = besselrot_kernels::gauss_legendre(48);
    for (l, m) in [
        ([1, 1, 2], [1, -1, 0]),
        ([3, 2, 1], [-2, 1, 1]),
        ([4, 7, 5], [3, -6, 3]),
        ([20, 19, 37], [17, 18, -35]),
        ([44, 24, 20], [-1, 6, -5]),
    ] {
        let three = |mu| {
            (0..3)
                .map(|i| harmonic(l[i] as u32, m[i], mu))
                .product::<f64>()
        };
        let terms = rule
            .nodes
            .iter()
            .zip(&rule.weights)
            .map(|(mu, w)| w * three(*mu));
        let norms = Vec::from_iter((0..3).flat_map(|i| [l[i] + m[i], l[i] - m[i]]));
        let degeneracy: i32 = l.map(|l| 2 * l + 1).iter().product();
        let bare = bare_three_j(l, m) * bare_three_j(l, [0; 3]) * factorials(&l) * triangle(l);
        let exact = rounded(bare, (factorials(&norms) * degeneracy).into()) / (4.0 * PI).sqrt();
        assert!(
            (2.0 * PI * terms.sum::<f64>() - exact).abs() < 1e-14,
            "{l:?} {m:?}"
        );
    }
}
