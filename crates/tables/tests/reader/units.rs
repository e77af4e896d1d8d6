//! Units of length in headers.

use crate::{assert_clean, assert_says, clean, read};
use besselrot_tables::{Columns, KernelSelection};

#[test]
fn units_that_agree_are_read() {
    for header in [
        "# k [h/Mpc] P [(Mpc/h)^3]",
        "# k[1/Mpc] P[Mpc^3]",
        "k (h Mpc^-1),P (h^-3 Mpc^3)",
        "# k/h P_h [(Mpc/h)**3]",
        "# k [Mpc^-1] P_h [mK^2 Mpc^3]",
        "# k_hMpc P_8Mpc",
        "# k [h/Mpc] P",
        "# box of 1000 Mpc, k in h/Mpc\n# k [h/Mpc] P",
    ] {
        assert_clean(&read(format!("{header}\n{}", clean())).unwrap());
    }
}

#[test]
fn units_that_contradict_each_other_are_refused() {
    for header in [
        "# k[1/Mpc] P[(Mpc/h)^3]",
        "# 1:k (h/Mpc) 2:P (Mpc)^3",
        "k (Mpc^-1);P (h^-3 Mpc^3)",
        "# k/h P [Mpc^3]",
        "# k_invMpc P_Mpch3",
        "# k [h/kpc] P [(Mpc/h)^3]",
        "# k [1/Mpc] P [Gpc³]",
        "k P\nh/Mpc Mpc^3",
        "k P\n[1/Mpc] [(Mpc/h)^3]",
        "# Units: k in h/Mpc, P in Mpc^3\n# k P",
    ] {
        let error = read(format!("{header}\n{}", clean())).expect_err(header);
        assert_says(&error.to_string(), &["units differ"]);
    }
}

#[test]
fn kernels_and_radii_have_units_too() {
    let source = read(format!("# k/h P\n{}", clean())).unwrap();
    let table = |text: &str| Columns::parse("other.dat", text.as_bytes()).unwrap();
    let kernels = |text| KernelSelection::default().pick(&table(text));
    let own = source.unit().unwrap();
    let radii = |text| table(text).radii().unwrap().unit.unwrap();
    assert!(own.check(&radii("r [Mpc/h]\n10\n20\n")).is_ok());
    assert!(own.check(&radii("r [Mpc]\n10\n20\n")).is_err());
    let far = kernels("# chi[Mpc] n\n900 1\n950 1\n").unwrap();
    let error = own.check(far.unit().unwrap()).unwrap_err();
    assert_says(&error.to_string(), &["pk.dat", "other.dat", "Mpc/h"]);
    assert!(kernels("chi [Mpc/h],W [1/Mpc]\n900,1\n950,1\n").is_err());
}
