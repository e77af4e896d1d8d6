//! The figures for covariances and angular spectra.

use super::{Content, Curves, Figure, HeatMap};

/// r² ξ for each multipole, from values with the axes ℓ, r.
pub fn of_correlation(ell: &[u32], radii: &[f64], values: &[f64]) -> Figure {
    let weighted = values.iter().zip(radii.iter().cycle());
    let weighted: Vec<f64> = weighted.map(|(xi, r)| r * r * xi).collect();
    let labels = ell.iter().map(|order| format!("ℓ = {order}"));
    Figure {
        title: "The multipoles of the correlation function".into(),
        x_label: "r".into(),
        y_label: "r² ξ".into(),
        content: Content::Curves(Curves::new(radii, labels.zip(weighted.chunks(radii.len())))),
    }
}

/// The correlation matrix of a two-point covariance, whose rows run by pair of tracers, by multipole
/// and then by bin.
pub fn of_covariance(ell: &[u32], bins: usize, values: &[f64]) -> Figure {
    let size = values.len().isqrt();
    let pairs = match size / (ell.len() * bins) {
        1 => String::new(),
        count => format!("{count} pairs of tracers; "),
    };
    let label = format!("row: {pairs}ℓ = {}, each with {bins} bins", listed(ell));
    correlation("two", &label, size, |i, j| values[i * size + j])
}

/// The correlation matrix of a three-point covariance with the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′. Only
/// r₁ ≤ r₂ is drawn, since the other half repeats it.
pub fn of_covariance3(ell: &[u32], bins: usize, values: &[f64]) -> Figure {
    let square = bins * bins;
    let pairs: Vec<usize> = (0..square).filter(|p| p / bins <= p % bins).collect();
    let count = pairs.len();
    let label = format!("row: ℓ = {}, each with {count} pairs r₁ ≤ r₂", listed(ell));
    correlation("three", &label, ell.len() * count, |i, j| {
        let block = i / count * ell.len() + j / count;
        values[(block * square + pairs[i % count]) * square + pairs[j % count]]
    })
}

/// The correlation matrix of a three- or four-point covariance of this shape, at these `rows`. Each
/// is a mode and a configuration of the bins.
pub fn of_modes(shape: &[usize], rows: &[[usize; 2]], values: &[f64]) -> Figure {
    let (points, count) = match shape {
        [_, _, triples, _] => ("four", *triples),
        _ => ("three", shape[2] * shape[3]),
    };
    correlation(points, "row: by mode, then by bins", rows.len(), |i, j| {
        let ([a, p], [b, q]) = (rows[i], rows[j]);
        values[((a * shape[1] + b) * count + p) * count + q]
    })
}

/// The modes (0, ℓ, ℓ) of a disconnected four-point function, which come first in `values`, against
/// r₃. r₁ is the first of the `radii`, and r₂ the middle one.
pub fn of_disconnected4(ell_max: u32, radii: &[f64], values: &[f64]) -> Figure {
    let (n, middle) = (radii.len(), radii.len() / 2);
    let curve = |l: usize| (format!("ℓ = {l}"), &values[(l * n * n + middle) * n..][..n]);
    let (r1, r2) = (radii[0] as f32, radii[middle] as f32);
    Figure {
        title: format!("The disconnected four-point function at r₁ = {r1}, r₂ = {r2}"),
        x_label: "r₃".into(),
        y_label: "ζ(0, ℓ, ℓ)".into(),
        content: Content::Curves(Curves::new(radii, (0..=ell_max as usize).map(curve))),
    }
}

/// Each kernel's own spectrum, from values with the axes ℓ, kernel, kernel.
pub fn of_angular(ell: &[u32], kernels: usize, values: &[f64]) -> Figure {
    let own = |a: usize| {
        values[a * (kernels + 1)..]
            .iter()
            .step_by(kernels * kernels)
    };
    let spectra: Vec<Vec<f64>> = (0..kernels).map(|a| own(a).copied().collect()).collect();
    let curves = (1..).zip(&spectra);
    let curves = curves.map(|(number, values)| (format!("kernel {number}"), &values[..]));
    let ell: Vec<f64> = ell.iter().copied().map(f64::from).collect();
    Figure {
        title: "The angular spectrum of each kernel with itself".into(),
        x_label: "ℓ".into(),
        y_label: "C(ℓ)".into(),
        content: Content::Curves(Curves::new(&ell, curves)),
    }
}

/// One correlation function on the sky, from values with the axes angle, spectrum.
pub fn of_sky(arcmin: &[f64], name: &str, values: &[f64]) -> Figure {
    let count = values.len() / arcmin.len();
    let label = |spectrum: usize| match count {
        1 => name.into(),
        _ => format!("{name} of spectrum {}", spectrum + 1),
    };
    let turned = (0..count).flat_map(|first| values[first..].iter().step_by(count).copied());
    of_statistics(arcmin, (0..count).map(label), &Vec::from_iter(turned))
}

/// Several, from values with the axes statistic, angle.
pub fn of_statistics(
    arcmin: &[f64],
    labels: impl Iterator<Item = String>,
    values: &[f64],
) -> Figure {
    let curves = labels.zip(values.chunks(arcmin.len()));
    Figure {
        title: "Correlation functions on the sky".into(),
        x_label: "θ in minutes of arc".into(),
        y_label: "ξ(θ)".into(),
        content: Content::Curves(Curves::new(arcmin, curves)),
    }
}

/// The correlation matrix of those, in so many bins.
pub fn of_sky_covariance(bins: usize, values: &[f64]) -> Figure {
    let size = values.len().isqrt();
    let label = format!("row: {} statistics, each with {bins} bins", size / bins);
    Figure {
        title: "Correlation matrix of the correlation functions on the sky".into(),
        ..correlation("two", &label, size, |i, j| values[i * size + j])
    }
}

fn correlation(
    points: &str,
    label: &str,
    size: usize,
    covariance: impl Fn(usize, usize) -> f64,
) -> Figure {
    let rows: Vec<f64> = (0..size).map(|row| row as f64).collect();
    let deviation = |i: usize| covariance(i, i).abs().sqrt().max(1e-150);
    let value = |i, j| covariance(i, j) / deviation(i) / deviation(j);
    Figure {
        title: format!("Correlation matrix of the {points}-point multipoles"),
        x_label: label.replacen("row", "column", 1),
        y_label: label.into(),
        content: Content::HeatMap(HeatMap::new(&rows, &rows, value)),
    }
}

fn listed(ell: &[u32]) -> String {
    match ell {
        [first, second, _, _, _, .., last] => format!("{first}, {second}, …, {last}"),
        _ => (ell.iter().map(u32::to_string).collect::<Vec<_>>()).join(", "),
    }
}
