//! `covariance`, `covariance3` and `angular`: each flag reaches the library, and the files say what
//! they hold.

use crate::{Run, Scratch, assert_close};
use besselrot::{Control, Grid, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Spectrum, Survey, covariance3, damp_wiggles};
use besselrot_tables::Selection;

const SURVEY: &str = "--r edges:20,30,50 --volume 2e9 --density 3e-4";

#[track_caller]
fn succeed(scratch: &Scratch, arguments: &str) -> Run {
    let run = scratch.run(arguments);
    assert_eq!(run.status, Some(0), "{arguments}: {}", run.stderr);
    run
}

/// The source, bins and survey of `pk.dat` and [`SURVEY`].
fn inputs(scratch: &Scratch) -> besselrot::Result<(Source, Grid, Survey)> {
    let source = Selection::default()
        .read(scratch.path("pk.dat"))?
        .source()?;
    let survey = Survey::new(2e9)?.with_density(3e-4)?;
    Ok((source, Grid::bins(&[20.0, 30.0, 50.0])?, survey))
}

fn text(scratch: &Scratch, name: &str) -> String {
    String::from_utf8(scratch.read(name)).unwrap()
}

#[test]
fn covariance_is_the_librarys() -> besselrot::Result<()> {
    let scratch = Scratch::new();
    let model = "--bias 2 --growth-rate 0.7 --bao-damping 8 --smooth 1 --tails zero --plot c.svg";
    let run = succeed(
        &scratch,
        &format!("covariance pk.dat --ell 0,2 {SURVEY} {model}"),
    );
    let (source, bins, survey) = inputs(&scratch)?;
    let source = damp_wiggles(&source.with_tails(Tails::Zero).with_smooth(1.0)?, 8.0)?;
    let (plan, spectrum) = (
        CovariancePlan::new(&[0, 2], &bins, 1e-8)?,
        Spectrum::linear(source, 2.0, 0.7)?,
    );
    assert_eq!(
        run.values(),
        plan.execute(&spectrum, &survey, Control::default())?
            .values()
    );
    assert_eq!(run.lines()[0], "ell1,r1,ell2,r2,value");
    assert!(run.lines()[7].starts_with("0,40.0,2,25.0,"));
    assert!(run.stdout.contains("# bao-damping: 8.0\n# smooth: 1.0\n"));
    assert!(text(&scratch, "c.svg").contains("Correlation matrix"));
    Ok(())
}

#[test]
fn several_tracers_have_rows_by_pair() {
    let scratch = Scratch::new();
    let run = |tracers: &str| {
        let line = format!("covariance pk.dat --ell 0 --r edges:20,40 --volume 2e9 {tracers}");
        succeed(&scratch, &line).values()
    };
    let both = run("--bias 2,1.2 --density 3e-4,6e-4");
    assert_eq!(both.len(), 9);
    assert!((both[8] / run("--bias 1.2 --density 6e-4")[0] - 1.0).abs() < 1e-7);
}

#[test]
fn columns_of_multipoles_stand_for_the_linear_model() {
    let scratch = Scratch::new();
    let row = |k: f64| {
        // (1 + μ²)² = 28/15 + 40/21 L₂ + 8/35 L₄.
        let p = 1e6 * k / (1.0 + 2500.0 * k * k).powi(2);
        format!(
            "{k} {p} {} {} {}\n",
            p * 8.0 / 35.0,
            p * 28.0 / 15.0,
            p * 40.0 / 21.0
        )
    };
    let rows: String = (1..100).map(|i| row(0.005 * f64::from(i))).collect();
    scratch.write("poles.dat", format!("k P P4 P0 P2\n{rows}"));
    let command = format!("covariance poles.dat --ell 0,2,4 {SURVEY} --tails zero");
    let wanted = succeed(&scratch, &format!("{command} --growth-rate 1")).values();
    succeed(
        &scratch,
        &format!("{command} --multipoles P0,5,P4 -o c.npy"),
    );
    let (header, found) = scratch.npy("c.npy");
    assert!(header.contains("(6, 6, )"));
    assert_close(&found, &wanted, 1e-7 * wanted[7]);
    let both = scratch.run(&format!("{command} --multipoles 4,5 --bias 2"));
    both.assert_fails(2, "cannot be used with");
}

#[test]
fn covariance3_is_the_librarys_and_does_not_smooth_by_default() -> besselrot::Result<()> {
    let scratch = Scratch::new();
    let run = succeed(
        &scratch,
        &format!("covariance3 pk.dat --ell 0,1 {SURVEY} --bias 2 --plot c.svg"),
    );
    let (source, bins, survey) = inputs(&scratch)?;
    let wanted = covariance3(
        &[0, 1],
        &bins,
        &source,
        2.0,
        &survey,
        1e-6,
        Control::default(),
    )?;
    assert_eq!(run.values(), wanted.values());
    assert_eq!(
        run.lines()[0],
        "ell,ell_prime,r1,r2,r1_prime,r2_prime,value"
    );
    assert!(text(&scratch, "c.svg").contains("3 pairs"));
    Ok(())
}

#[test]
fn angular_takes_a_fixed_or_an_evolving_spectrum() {
    // White noise gives ∫ K_a K_b P/χ² dχ. Here K = χ(χ−1)(2−χ) and twice that, and
    // P is 1 or e^(χ−1).
    let scratch = Scratch::new();
    let chi = [1.0, 1.25, 1.5, 1.75, 2.0];
    let table = |kernel: fn(f64) -> f64| {
        chi.map(|x| format!("{x},{},{}\n", kernel(x), 2.0 * kernel(x)))
            .concat()
    };
    scratch.write("kernels.csv", table(|x| x * (x - 1.0) * (2.0 - x)));
    scratch.tabulate("white.dat", (1e-3, 1e3), 4, |_| 1.0);
    let growing = chi.map(|x| (x - 1.0).exp().to_string()).join(" ");
    scratch.write(
        "growing.dat",
        [1, 2, 3, 4].map(|k| format!("{k} {growing}\n")).concat(),
    );
    for (files, unit) in [
        ("white.dat --kernels kernels.csv", 1.0 / 30.0),
        (
            "growing.dat --evolving --kernels kernels.csv",
            14.0 * 1f64.exp() - 38.0,
        ),
    ] {
        let wanted = [1.0, 2.0, 2.0, 4.0].map(|n| n * unit).repeat(2);
        let run = succeed(
            &scratch,
            &format!("angular {files} --ell 1,50 --plot c.svg"),
        );
        assert_close(&run.values(), &wanted, 1e-4 / 30.0);
        assert_eq!(run.lines()[0], "ell,kernel1,kernel2,value");
    }
    let spun = succeed(
        &scratch,
        "angular white.dat --kernels kernels.csv --ell 1 --spin 0,2",
    );
    assert_close(&spun.values(), &[1.0 / 30.0, 0.0, 0.0, 0.0], 1e-4 / 30.0);
}

#[test]
fn a_refusal_names_its_cause_and_spares_the_files() {
    let scratch = Scratch::new();
    scratch.write("k.dat", "chi K\n1 1\n2 1\n3 1\n4 1\n");
    scratch.write("turned.dat", "1 1\n2 1\n4 1\n3 1\n5 1\n");
    scratch.write("gap.dat", "1 1\n2 nan\n3 1\n4 1\n");
    scratch.tabulate("steep.dat", (0.1, 1.0), 4, |k| k.powi(-4));
    for (arguments, status, cause) in [
        (
            "covariance pk.dat --ell 1 --r bins:0:9:3 --volume 1",
            2,
            "even",
        ),
        (
            "covariance pk.dat --ell 0 --r bins:0:9:3 --volume -1",
            2,
            "--volume",
        ),
        (
            "covariance pk.dat --ell 0 --r bins:0:9:1e6 --volume 1",
            2,
            "limit",
        ),
        (
            "covariance3 pk.dat --ell 0 --r 1,2 --volume 1",
            2,
            "needs bins",
        ),
        (
            "angular pk.dat --ell 2 --kernels turned.dat",
            2,
            "turned.dat, line 4",
        ),
        (
            "angular pk.dat --ell 2 --kernels gap.dat",
            2,
            "gap.dat, line 2",
        ),
        (
            "angular pk.dat --ell 2 --kernels k.dat --spin 0,2",
            2,
            "--spin",
        ),
        (
            "angular pk.dat --ell 2 --kernels k.dat --evolving",
            2,
            "4 rows",
        ),
        (
            "angular pk.dat --ell 2 --kernels k.dat -o k.dat",
            2,
            "overwrite",
        ),
        (
            "angular steep.dat --ell 0 --kernels k.dat --tails power-law",
            3,
            "diverges",
        ),
    ] {
        scratch.run(arguments).assert_fails(status, cause);
    }
}
