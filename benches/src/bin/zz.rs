use besselrot::*;
use besselrot_benches::{camb, factors, tilted};
use std::time::Instant;
const NAMES: [&str; 16] = [
    "condensed",
    "lines",
    "errands",
    "sides",
    "sketch",
    "thinning",
    "placement",
    "gauss",
    "fold",
    "periodic",
    "stream",
    "prefetch",
    "tables",
    "descent",
    "slabs",
    "cuts",
];
fn set(_: u32) {}
fn mask(s: &str) -> u32 {
    s.split('+')
        .filter(|n| *n != "none")
        .map(|n| 1 << NAMES.iter().position(|x| *x == n).expect(n))
        .sum()
}
fn main() -> Result<()> {
    let a: Vec<String> = std::env::args().collect();
    let (threads, mode, base): (usize, &str, u32) = (a[1].parse().unwrap(), &a[2], mask(&a[3]));
    let sw: Vec<&str> = a[4].split(',').collect();
    let only: Option<Vec<&str>> = a.get(5).map(|s| s.split(',').collect());
    let (s, paper) = (camb()?, Grid::linear(0.0, 100.0, 101)?);
    let sm = s.clone().with_smooth(1.0)?;
    let bins = Grid::even_bins(20.0, 200.0, 36)?;
    let one = |o: &[u32], g: &Grid| vec![factors(o, g).unwrap()];
    let far = Grid::linear(1000.0, 5000.0, 101)?;
    let cases: Vec<(&str, Vec<Vec<Factor>>, &Source, usize, f64)> = vec![
        ("smoothed", one(&[2, 2], &paper), &sm, 1, 1e-8),
        (
            "bins",
            [[0, 0], [0, 2], [0, 4], [2, 2], [2, 4], [4, 4]]
                .iter()
                .map(|o| factors(o, &bins).unwrap())
                .collect(),
            &sm,
            1,
            1e-8,
        ),
        (
            "multipoles",
            [0, 2, 4]
                .iter()
                .map(|o| factors(&[*o], &Grid::logarithmic(10.0, 200.0, 190).unwrap()).unwrap())
                .collect(),
            &sm,
            1,
            1e-6,
        ),
        ("hundred", one(&[2, 2], &paper), &sm, 100, 1e-8),
        ("paper", one(&[2, 2], &paper), &s, 1, 1e-8),
        (
            "order-50",
            one(&[50, 50], &Grid::linear(2.0, 102.0, 101)?),
            &s,
            1,
            1e-8,
        ),
        (
            "far",
            one(&[10, 10], &Grid::logarithmic(100.0, 5000.0, 64)?),
            &s,
            1,
            1e-8,
        ),
        (
            "large",
            one(&[2, 2], &Grid::linear(0.1, 200.0, 2000)?),
            &s,
            1,
            1e-8,
        ),
        (
            "scattered",
            one(&[4, 4], &Grid::logarithmic(0.1, 200.0, 1000)?),
            &s,
            1,
            1e-8,
        ),
        ("cube", one(&[0, 2, 4], &paper), &s, 1, 1e-8),
        (
            "batch21",
            (0..=20)
                .map(|o| factors(&[o, o], &paper).unwrap())
                .collect(),
            &s,
            1,
            1e-8,
        ),
        ("l200", one(&[200, 200], &far), &s, 1, 1e-8),
        ("l1000", one(&[1000, 1000], &far), &s, 1, 1e-8),
        ("l200p", one(&[200, 200], &paper), &s, 1, 1e-8),
        ("l1000p", one(&[1000, 1000], &paper), &s, 1, 1e-8),
    ];
    let c = Control::default().with_threads(threads);
    print!("{:>11} {:>9} {:>6}", mode, "us", "plan");
    for n in &sw {
        print!(" {:>9}", n)
    }
    println!();
    for (name, products, source, batch, tol) in &cases {
        if only.as_ref().is_some_and(|o| !o.contains(name)) {
            continue;
        }
        let masks: Vec<u32> = [base]
            .into_iter()
            .chain(sw.iter().map(|n| base | mask(n)))
            .collect();
        let sources: Vec<Source> = (0..*batch)
            .map(|i| {
                tilted(source, 1e-4 * (i + 1) as f64)
                    .unwrap()
                    .with_smooth(source.smooth())
                    .unwrap()
            })
            .collect();
        let (mut plans, mut made): (Vec<Option<Plan>>, f64) = (vec![], 0.0);
        const PLAN: u32 = 1 | 1 << 4 | 1 << 5 | 1 << 8 | 1 << 9 | 1 << 15;
        for m in &masks {
            set(*m);
            let t = Instant::now();
            plans.push(if mode != "warm" {
                None
            } else if !plans.is_empty() && (m ^ base) & PLAN == 0 {
                plans[0].clone()
            } else {
                Some(Plan::batch(products, *tol)?.with_fiducial(source)?)
            });
            if made == 0.0 {
                made = t.elapsed().as_secs_f64()
            }
        }
        let mut best = vec![f64::INFINITY; masks.len()];
        for _ in 0..3 {
            for (i, m) in masks.iter().enumerate() {
                set(*m);
                let began = Instant::now();
                let mut n = 0;
                while n < 2 || began.elapsed().as_secs_f64() < 0.008 {
                    n += 1;
                    let t = Instant::now();
                    std::hint::black_box(match &plans[i] {
                        Some(p) => p.execute_many(&sources, c)?,
                        None => Plan::batch(products, *tol)?.execute_many(&sources, c)?,
                    });
                    best[i] = best[i].min(t.elapsed().as_secs_f64());
                }
            }
        }
        if std::env::var("EX").is_ok() {
            let t = match &plans[0] {
                Some(p) => p.execute_many(&sources, c)?,
                None => Plan::batch(products, *tol)?.execute_many(&sources, c)?,
            };
            println!(
                "{:?}\n{}",
                t.explanation().stages().collect::<Vec<_>>(),
                t.explanation()
                    .to_string()
                    .lines()
                    .take(7)
                    .collect::<Vec<_>>()
                    .join("\n")
            );
        }
        print!("{name:>11} {:9.0} {made:6.2}", best[0] * 1e6);
        for b in &best[1..] {
            print!(" {:9.2}", b / best[0])
        }
        println!();
    }
    Ok(())
}
