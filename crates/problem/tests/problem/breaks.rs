use crate::{Random, assert_close, assert_refused, camb, log_spaced};
use besselrot_problem::{Interpolation, Source, Spline};

fn table(k: &[f64], p: impl FnMut(f64) -> f64) -> Source {
    Source::from_table(k, &k.iter().copied().map(p).collect::<Vec<_>>()).unwrap()
}

/// The CAMB table with each row changed.
fn changed(mut change: impl FnMut(usize, f64) -> f64) -> Source {
    let camb = camb();
    let p = camb.p().iter().enumerate().map(|(i, p)| change(i, *p));
    camb.with_p(&p.collect::<Vec<_>>()).unwrap()
}

/// The largest ratio, either way, of the source to `truth` outside its breaks.
fn worst_ratio(source: &Source, truth: impl Fn(usize, f64) -> f64) -> f64 {
    let rows = source.k().windows(2).enumerate();
    let probes = rows.filter(|(i, _)| !source.breaks().contains(i));
    let probes = probes.flat_map(|(i, k)| [0.2, 0.5, 0.8].map(|t| (i, k[0] + t * (k[1] - k[0]))));
    let error = |(i, k): (usize, f64)| (source.interpolate(k) / truth(i, k)).ln().abs();
    probes.map(error).fold(0.0, f64::max).exp()
}

#[test]
fn a_jump_is_one_straight_line_between_two_splines() {
    let camb = camb();
    for last in [0, 1, 2, 300, 560, 800, 1020, 1021, 1022] {
        for factor in [1e-30, 1e-4, 0.5, 3.0, 1e12] {
            let by = |i: usize| if i > last { factor } else { 1.0 };
            let source = changed(|i, p| p * by(i));
            assert_eq!(source.breaks(), [last], "{factor:e}");
            assert!(worst_ratio(&source, |i, k| camb.interpolate(k) * by(i)) < 1.0001);
            let (k, p) = (&source.k()[last..], &source.p()[last..]);
            let middle = source.interpolate((k[0] * k[1]).sqrt());
            assert_close(middle, (p[0] * p[1]).sqrt(), 1e-10);
        }
    }
}

#[test]
fn floors_are_breaks_however_they_are_written() {
    for floor in [1e-300, 1e-30, 1e-10, 0.0, -1.0] {
        let breaks = |floored: fn(usize) -> bool| {
            let source = changed(|i, p| if floored(i) { floor } else { p });
            source.breaks().to_vec()
        };
        assert_eq!(breaks(|i| i > 800), [800], "{floor:e}");
        assert_eq!(breaks(|i| !(100..=800).contains(&i)), [99, 800]);
        assert_eq!(breaks(|i| i == 500), [499, 500]);
        assert_eq!(breaks(|i| i == 0 || i == 1023), [0, 1022]);
        assert_eq!(breaks(|i| (500..503).contains(&i)), [499, 502]);
    }
}

#[test]
fn no_way_down_to_a_floor_overshoots() {
    let (camb, mut random) = (camb(), Random(1));
    let mut sources = vec![changed(|_, p| match random.uniform() < 0.4 {
        true => 1e-30,
        false => p,
    })];
    for steps in 2..8 {
        let fall = |i: usize| (i.saturating_sub(800) as f64 / f64::from(steps)).min(1.0);
        sources.push(changed(|i, p| p * 1e-30f64.powf(fall(i))));
    }
    for source in sources {
        assert!(!source.breaks().is_empty());
        for k in log_spaced(1e-4, 100.0, 10_007) {
            assert!(source.interpolate(k) < 1.1 * camb.interpolate(k), "{k}");
        }
    }
}

#[test]
fn clipped_rows_at_any_spacing_stay_between_their_neighbours() {
    let mut random = Random(7);
    for rows in (4..20).cycle().take(5000) {
        let step = |k: &f64| Some(k * (1.0 + 1e-6f64.powf(random.uniform())));
        let k: Vec<f64> = std::iter::successors(Some(1.0), step).take(rows).collect();
        let source = table(&k, |_| [1.0, 1e-30][usize::from(random.uniform() < 0.5)]);
        for (k, p) in k.windows(2).zip(source.p().windows(2)) {
            let middle = source.interpolate((k[0] * k[1]).sqrt());
            assert_close(middle, (p[0] * p[1]).sqrt(), 1e-7);
        }
    }
}

#[test]
fn tables_that_are_joined_or_merged_stay_near_both() {
    let camb = camb();
    for (stride, shift) in [(1, 1e-4), (1, 1e-12), (8, 1e-3), (8, 1e-4), (8, 1e-9)] {
        for (from, to) in [(800, 800), (560, 640), (0, 1023)] {
            let mut rows = Vec::new();
            for i in (0..1024).step_by(stride) {
                let (k, p) = (camb.k()[i], camb.p()[i]);
                rows.extend((i <= to).then_some((k, p)));
                rows.extend((i >= from).then_some((k * (1.0 + shift), 1.01 * p)));
            }
            let (k, p): (Vec<f64>, Vec<f64>) = rows.into_iter().unzip();
            let source = Source::from_table(&k, &p).unwrap();
            let ratio = worst_ratio(&source, |_, k| camb.interpolate(k));
            assert!(ratio < 1.05, "{stride} {shift:e} {from}: {ratio}");
            assert!(!source.breaks().is_empty());
        }
    }
}

#[test]
fn noise_does_not_throw_the_spline_across_a_gap() {
    let mut k = log_spaced(0.01, 0.011, 100);
    k.extend(log_spaced(1.0, 1.1, 100));
    for seed in 0..20 {
        let mut random = Random(seed);
        let source = table(&k, |_| 1.0 + 0.003 * random.normal());
        assert!(worst_ratio(&source, |_, _| 1.0) < 1.05);
    }
}

#[test]
fn smooth_tables_have_no_break_at_any_spacing() {
    let (camb, mut random) = (camb(), Random(2));
    let shapes: [&dyn Fn(f64) -> f64; 6] = [
        &|k| camb.interpolate(k),
        &|k| camb.interpolate(k) - 300.0,
        &|k| 1.0 / (1.0 + k * k),
        &|k| (-k * k).exp(),
        &|k| k * (-100.0 * k * k).exp(),
        &|k| (2.0 * k.ln()).cos(),
    ];
    for (which, shape) in shapes.iter().enumerate() {
        for rows in [24, 50, 200, 3000] {
            let mut scattered: Vec<f64> = (0..rows).map(|_| random.uniform()).collect();
            scattered.sort_by(f64::total_cmp);
            let scattered = scattered.iter().map(|t| 1e-3 * 1e4f64.powf(*t)).collect();
            let even = (1..=rows).map(|i| 0.003 * i as f64).collect();
            let mut gapped = log_spaced(1e-3, 10.0, rows);
            gapped.retain(|k| !(0.01..0.03).contains(k));
            let grids = [log_spaced(1e-3, 10.0, rows), even, gapped, scattered];
            for (grid, k) in grids.iter().enumerate().take(if rows > 50 { 4 } else { 3 }) {
                let source = table(k, shape);
                assert_eq!(source.breaks(), [], "shape {which}, grid {grid} of {rows}");
                let plain = source.clone().with_interpolation(Interpolation::Spline);
                assert_eq!(source.spline().pieces(), plain.unwrap().spline().pieces());
            }
        }
    }
}

#[test]
fn noise_is_no_break() {
    let (camb, mut random) = (camb(), Random(3));
    let even: Vec<f64> = (0..60).map(|i| 0.005 + 0.01 * f64::from(i)).collect();
    // The noise of a survey falls as 1/k with the number of modes.
    let noises: [fn(f64, f64) -> f64; 6] = [
        |_, g| 1.0 + 0.01 * g,
        |_, g| 1.0 + 0.3 * g,
        |_, g| (1.0 + g).abs(),
        |_, g| (0.5 * g).exp(),
        |k, g| 1.0 + 0.002 / k * g,
        |k, g| 0.2 + 0.05 / k * g,
    ];
    for (which, noise) in noises.iter().enumerate() {
        for k in [&even, &log_spaced(0.005, 1.0, 100)] {
            let mut draw = || table(k, |k| camb.interpolate(k) * noise(k, random.normal()));
            let broken = (0..1000).filter(|_| !draw().breaks().is_empty()).count();
            // The last falls fiftyfold over the first eight rows, as a quadrupole's can.
            let allowed = if which == 5 { 5 } else { 0 };
            assert!(broken <= allowed, "noise {which}: {broken} of 1000 tables");
        }
    }
}

#[test]
fn the_spline_is_given_when_asked_for_and_kept_for_new_values() {
    let floored = changed(|i, p| if i > 800 { 1e-30 } else { p });
    let plain = (camb().with_interpolation("spline".parse().unwrap())).unwrap();
    let plain = plain.with_p(floored.p()).unwrap();
    let logs = |values: &[f64]| values.iter().map(|v| v.ln()).collect::<Vec<_>>();
    let spline = Spline::new(logs(plain.k()), &logs(plain.p())).unwrap();
    for k in plain.k().windows(2).map(|k| k[0].midpoint(k[1])) {
        assert!((plain.interpolate(k).ln() - spline.value(k.ln())).abs() < 1e-10);
    }
    assert_eq!(plain.breaks(), []);
    let again = plain.with_interpolation(Interpolation::Auto).unwrap();
    assert_eq!(again.spline().pieces(), floored.spline().pieces());
    assert_refused("linear".parse::<Interpolation>(), "auto or spline");
    assert_refused(floored.with_p(&[1.0; 4]), "P has 4");
    assert_refused(floored.with_p(&[f64::INFINITY; 1024]), "index 0");
}

fn kernel(x: &[f64], y: &[f64]) -> Spline {
    Spline::of_kernel(x.to_vec(), y, Interpolation::Auto).unwrap()
}

#[test]
fn a_top_hat_is_a_top_hat_however_it_is_written() {
    let edges = |gap: f64| {
        let x = [900.0, 950.0 - gap, 950.0, 1200.0, 1200.0 + gap, 1300.0];
        kernel(&x, &[0.0, 0.0, 4.0, 4.0, 0.0, 0.0])
    };
    let x: Vec<f64> = (90..=130).map(|i| 10.0 * f64::from(i)).collect();
    let inside = |x: &f64| 4.0 * f64::from((950.0..=1200.0).contains(x));
    let sampled = kernel(&x, &x.iter().map(inside).collect::<Vec<_>>());
    for hat in [0.0, 1e-9, 0.01, 1.0, 5.0, 10.0]
        .map(edges)
        .iter()
        .chain([&sampled])
    {
        for x in [901.0, 920.0, 939.0, 951.0, 1000.0, 1199.0, 1211.0, 1280.0] {
            assert!((hat.value(x) - inside(&x)).abs() < 1e-12, "{hat:?} at {x}");
        }
    }
    let bare = kernel(&[949.99, 950.0, 1200.0, 1200.01], &[0.0, 4.0, 4.0, 0.0]);
    assert_eq!((bare.value(1000.0), bare.breaks()), (4.0, &[0, 2][..]));
}

#[test]
fn short_and_smooth_kernels_are_their_polynomials_and_splines() {
    assert_eq!(kernel(&[1.0, 3.0], &[2.0, -2.0]).value(1.5), 1.0);
    let parabola = kernel(&[1.0, 2.0, 4.0], &[1.0, 4.0, 16.0]);
    assert_close(parabola.value(3.0), 9.0, 1e-14);
    for step in [0.05, 0.3, 1.0] {
        let x: Vec<f64> = (-200..200).map(|i| step * (f64::from(i) + 0.5)).collect();
        let rounded = |x: &f64| ((-0.5 * x * x).exp() * 1e4).round();
        let bell = kernel(&x, &x.iter().map(rounded).collect::<Vec<_>>());
        assert_eq!(bell.breaks(), []);
    }
    let refused = |x: &[f64]| Spline::of_kernel(x.to_vec(), x, Interpolation::Auto);
    assert_refused(refused(&[1.0]), "at least 2");
    assert_refused(refused(&[1.0, 1.0]), "rise");
    assert_refused(refused(&[1.0, 3.0, 2.0]), "rise");
    assert_refused(refused(&[1.0, f64::NAN]), "finite");
    assert_refused(refused(&[1.0, 2.0, 2.0, 2.0]), "three times");
}

#[test]
fn a_smooth_peak_on_few_rows_has_no_break() {
    let mut random = Random(5);
    for trial in 0..4000 {
        // From 0.85 to 2 rows for each σ, in 12 to 40 rows: Gaussians, and the usual n(z).
        let (rows, width) = (12 + trial % 29, 0.85 + 1.15 * random.uniform());
        let (centre, offset) = (rows as f64 * random.uniform(), random.uniform());
        let x = Vec::from_iter((0..rows).map(|row| row as f64));
        let bell = |x: &f64| (-0.5 * ((x - centre.min(rows as f64 - 1.0)) / width).powi(2)).exp();
        let skewed =
            |x: &f64| (x + offset).powi(2) * (-((x + offset) / (1.4 * width)).powf(1.5)).exp();
        for y in [
            Vec::from_iter(x.iter().map(bell)),
            Vec::from_iter(x.iter().map(skewed)),
        ] {
            assert_eq!(kernel(&x, &y).breaks(), [], "{y:?}");
        }
    }
}
