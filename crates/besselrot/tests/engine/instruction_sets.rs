//! The instruction set is chosen once in a process, so each is tested in a child of this one.

use std::process::Command;

/// Even and scattered grids, tails, bins and triples.
const TESTS: [&str; 5] = [
    "closed_forms::weber_schafheitlin",
    "grids::logarithmic_and_falling",
    "grids::the_papers_grid_from_the_origin",
    "products::bins_mixed_with_points",
    "products::triples_with_zeros_and_very_unequal_radii",
];

#[test]
fn narrower_instruction_sets_are_as_accurate() {
    for setting in ["avx2", "portable"] {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child
            .env("BESSELROT_SIMD", setting)
            .arg("--exact")
            .args(TESTS)
            .output();
        let report = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(
            report.contains(&format!("ok. {} passed", TESTS.len())),
            "{setting}: {report}"
        );
    }
}
