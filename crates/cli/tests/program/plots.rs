//! `--plot`.

use crate::Scratch;
use std::io::Cursor;

fn svg(arguments: &str) -> String {
    let scratch = Scratch::new();
    scratch.integrate(&format!("pk.dat {arguments} --plot f.svg -o f.npy"));
    String::from_utf8(scratch.read("f.svg")).unwrap()
}

#[test]
fn one_factor_is_a_curve_for_each_order() {
    let image = svg("--ell 0 --ell 2 --r log:1:200:50");
    let is_curve = |line: &&str| line.starts_with("<polyline") && line.matches(',').count() == 50;
    assert_eq!(image.lines().filter(is_curve).count(), 2);
    assert!(image.contains("ℓ = 2") && !image.contains("<image"));
}

#[test]
fn more_factors_are_sliced_and_the_title_says_where() {
    let image = svg("--ell 0,0,0 --r lin:10:50:5");
    assert!(image.contains("r₃ = 30") && image.contains("<image"));
}

#[test]
fn a_single_value_and_a_table_of_zeros_can_be_drawn() {
    for arguments in ["--ell 0 --r 5", "--ell 2,2 --r 0,0"] {
        let image = svg(arguments);
        assert!(image.trim_end().ends_with("</svg>") && !image.contains("NaN"));
    }
}

#[test]
fn a_heat_map_puts_the_first_factor_across_and_positive_in_red() {
    let scratch = Scratch::new();
    let run = scratch.integrate("pk.dat --ell 0,0 --r 100,130 --r 1,130 --plot f.png");
    assert!(run.values()[2] < 0.0 && run.values()[3] > 0.0);
    let decoder = png::Decoder::new(Cursor::new(scratch.read("f.png")));
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let redness = |x: usize, y: usize| {
        let [red, _, blue] = pixels.as_chunks().0[y * width + x];
        i32::from(red) - i32::from(blue)
    };
    assert!(redness(700, 600) < 0 && redness(700, 200) > 0 && redness(200, 600) > 0);
}
