//! The figure for a table of f: curves along one axis, a heat map over two, a slice of more.

use super::{Content, Curves, Figure, HeatMap};
use besselrot_problem::{Factor, Geometry};

/// The first two factors with more than one radius are drawn, and the others are held at the
/// middle of their grids. Every product is a curve; a heat map shows the first.
pub fn of_products(products: &[Vec<Factor>], values: &[f64]) -> Figure {
    let factors = &products[0];
    let length = |axis: usize| factors[axis].grid().len();
    let stride = |axis: usize| (axis + 1..factors.len()).map(length).product::<usize>();
    let mut drawn: Vec<usize> = (0..factors.len())
        .filter(|a| length(*a) > 1)
        .take(2)
        .collect();
    if drawn.is_empty() {
        drawn.push(0);
    }
    let (mut start, mut held) = (0, Vec::new());
    for axis in (0..factors.len()).filter(|axis| !drawn.contains(axis)) {
        let middle = length(axis) / 2;
        start += middle * stride(axis);
        let radius = factors[axis].grid().cell(middle).radius() as f32;
        held.push(format!("{} = {radius}", radius_name(axis)));
    }
    let radii = |axis: usize| factors[axis].grid().radii();
    let mut title = Vec::new();
    let (y_label, content) = if let [x, y] = drawn[..] {
        title.push(name(factors));
        if products.len() > 1 {
            title.push(format!("the first of {} products", products.len()));
        }
        let (across, up) = (stride(x), stride(y));
        let value = |i, j| values[start + i * across + j * up];
        (
            radius_name(y),
            Content::HeatMap(HeatMap::new(&radii(x), &radii(y), value)),
        )
    } else {
        if products.len() == 1 {
            title.push(name(factors));
        }
        let curves = products.iter().map(|product| name(product));
        let curves = curves.zip(values.chunks(length(drawn[0])));
        (
            "f".into(),
            Content::Curves(Curves::new(&radii(drawn[0]), curves)),
        )
    };
    title.extend(held);
    title.insert(
        0,
        format!(
            "f({})",
            (0..factors.len())
                .map(radius_name)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    );
    Figure {
        title: title.join(",  "),
        x_label: radius_name(drawn[0]),
        y_label,
        content,
    }
}

fn radius_name(axis: usize) -> String {
    format!("r{}", ['₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈'][axis])
}

/// "ℓ = 0, 2″", the primes marking a derivative.
fn name(product: &[Factor]) -> String {
    let order = |f: &Factor| format!("{}{}", f.order(), ["", "′", "″"][f.derivative() as usize]);
    let symbol = match product[0].geometry() {
        Geometry::Spherical => "ℓ",
        Geometry::Cylindrical => "ν",
    };
    format!(
        "{symbol} = {}",
        product.iter().map(order).collect::<Vec<_>>().join(", ")
    )
}
