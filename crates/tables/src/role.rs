//! What a column's name says that it holds.

use crate::words::{is_length, is_one_of, split_at_brackets, words};

/// The meaning of a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A wavenumber, or the centre or the mean of a bin of them.
    K,
    /// `P`, `P(k)` or `power`, and nothing more.
    P,
    /// `P0`, `P2` or `monopole`, with its order.
    Multipole(u32),
    /// One of several spectra: `P_lin`, `Pgg`.
    Spectrum,
    /// A word that often heads a spectrum: `linear`, `z=0`.
    Label,
    /// The comoving distance χ.
    Chi,
    Radius,
    Redshift,
    /// The number of a row or a bin.
    Index,
    Count,
    Edge,
    Logarithm,
    /// μ or ℓ.
    Angle,
    /// What is tabulated beside P and is not P, with the noun for it.
    Other(&'static str),
    Unknown,
}

const TRANSFER: Role = Role::Other("a transfer function");
const SCALED: Role = Role::Other("a dimensionless spectrum, or one times a power of k");
const COMPANION: Role = Role::Other("an error, a noise, a weight or a ratio");

/// The words that mean something. `FILLERS` go with any of them.
#[rustfmt::skip]
const WORDS: [(Role, &str); 16] = [
    (Role::K, "k kk ks kh q wavenumber wavenumbers wavevector"),
    (Role::P, "p pk ps pow power spectrum"),
    (Role::Multipole(0), "mono monopole"),
    (Role::Multipole(2), "quad quadrupole"),
    (Role::Multipole(4), "hexa hexadecapole"),
    (Role::Label, "lin linear nl nonlin nonlinear halofit nw matter mm gg total model theory"),
    (Role::Chi, "chi distance dist comoving comov dc"),
    (Role::Radius, "r s radius radii separation"),
    (Role::Redshift, "z redshift"),
    (Role::Index, "i idx index id row bin unnamed"),
    (Role::Count, "n nk nmod nmode modes count counts"),
    (Role::Edge, "min max lo low lower hi high upper left right edge edges"),
    (Role::Logarithm, "log ln lg"),
    (Role::Angle, "mu ell l"),
    (TRANSFER, "t tf transfer d delta del cdm baryon photon"),
    (COMPANION, "err error errors sig sigma std var noise shot sn im imag weight ratio pval"),
];
const FILLERS: &str = "cen center centre mid mean avg eff vals values true phot spec sq number \
                       the of rm mathrm langle rangle";
/// The letters of two of those words together.
const LONGEST_PAIR: usize = 24;

fn meaning(word: &str) -> Role {
    let known = WORDS.iter().find(|(_, all)| is_one_of(word, all));
    known.map_or(Role::Unknown, |(role, _)| *role)
}

/// The word, or the two known ones that were run together in it: `kavg`, `Pnoise`, `logk`.
fn parts(word: &str) -> [&str; 2] {
    let is_known = |w| meaning(w) != Role::Unknown || is_one_of(w, FILLERS) || is_length(w);
    let mut splits = word.char_indices().rev().map(|(at, _)| word.split_at(at));
    let is_whole = word.len() > LONGEST_PAIR || is_known(word) || is_one_of(word, "in phi psi");
    let pair = splits.find(|(a, b)| is_whole || (is_known(a) && is_known(b)));
    pair.filter(|_| !is_whole).map_or([word, ""], Into::into)
}

impl Role {
    pub(crate) fn of(name: &str) -> Self {
        let (outside, inside) = split_at_brackets(&name.to_lowercase().replace("wave n", "waven"));
        let (mut all, within) = (words(&outside), words(&inside));
        // `log10(k)` and `Re(P)` say in brackets what they are of, and `P(l=2)` what kind it is.
        if all.len() <= 2 && (all.iter()).any(|w| is_one_of(w, "log ln lg mean re real")) {
            all.retain(|word| !is_one_of(word, "mean re real") || within.is_empty());
            all.extend(within.first().cloned());
        } else if (within.iter()).any(|word| matches!(meaning(word), COMPANION | Self::Label))
            || (inside.contains('=') && within.iter().any(|word| is_one_of(word, "l ell")))
        {
            all.extend(within.iter().filter(|word| *word != "k").cloned());
        }
        // What follows a preposition or starts a unit only describes the name.
        let has_unit = all.iter().any(|word| is_length(word));
        let ends = |word: &&str| {
            is_one_of(word, "in at on for") || is_length(word) || (has_unit && *word == "h")
        };
        let all = all.iter().flat_map(|word| parts(word));
        let all: Vec<&str> = all.take_while(|word| !ends(word)).collect();
        let kept = (all.iter().copied()).filter(|w| !w.is_empty() && !is_one_of(w, FILLERS));
        let is_plain = !all.iter().any(|word| is_one_of(word, "mean avg eff true"));
        match Self::of_words(&kept.collect::<Vec<_>>(), &outside) {
            Self::P if !is_plain => Self::Spectrum,
            role => role,
        }
    }

    /// The role of a name with these words, and this text outside its brackets.
    fn of_words(words: &[&str], text: &str) -> Self {
        let roles: Vec<Self> = words.iter().map(|word| meaning(word)).collect();
        let has = |role| roles.contains(&role);
        let is_all = |others: &[Self]| roles.iter().all(|role| others.contains(role));
        let first = roles.iter().find(|role| **role != Self::Edge);
        let first = first.copied().unwrap_or(Self::Unknown);
        let multipole = roles.iter().find(|role| matches!(role, Self::Multipole(_)));
        let spectra = roles.iter().filter(|role| **role == Self::P).count();
        // `P0-shot` and `P_noise_subtracted` are spectra, and σ₈ is a parameter.
        let is_treated = (words.iter()).any(|w| is_one_of(w, "no sub subtracted minus without 8"))
            || (first == Self::P && text.contains(['-', '+']) && !text.contains("err"));
        let is_noise = has(COMPANION) || (spectra > 0 && words.contains(&"n"));
        match first {
            _ if text.contains('=') && spectra == 0 => Self::Label,
            Self::Logarithm if words.len() > 1 => Self::Logarithm,
            _ if (is_noise && !is_treated)
                || (spectra > 1 && first == Self::P && text.contains('/')) =>
            {
                COMPANION
            }
            TRANSFER if words == ["d", "c"] => Self::Chi,
            TRANSFER if words[0] == "d" && (spectra > 0 || has(Self::K)) => COMPANION,
            TRANSFER if has(Self::Angle) || words.get(1) == Some(&"2") || text.contains("sq") => {
                SCALED
            }
            TRANSFER if spectra == 0 || words[0].starts_with('d') => TRANSFER,
            _ if words.contains(&"dimensionless") => SCALED,
            _ if spectra > 0 && (first == Self::K || text.contains('*') || text.contains("k^")) => {
                SCALED
            }
            _ if spectra > 0 || multipole.is_some() => {
                let is_bare = |w: &&&str| meaning(w) == Self::P || is_one_of(w, "k l ell");
                match (
                    &words.iter().filter(|w| !is_bare(w)).collect::<Vec<_>>()[..],
                    multipole,
                ) {
                    ([], _) if !has(Self::Angle) => Self::P,
                    ([_], Some(multipole)) => *multipole,
                    ([digit], _) if digit.len() == 1 => {
                        digit.parse().map_or(Self::Spectrum, Self::Multipole)
                    }
                    _ => Self::Spectrum,
                }
            }
            _ if has(Self::Count) => Self::Count,
            Self::K if has(Self::Edge) => Self::Edge,
            Self::K if !has(Self::Index) || words.contains(&"bin") => Self::K,
            _ if words.contains(&"unnamed") => Self::Index,
            _ if has(Self::Label) => Self::Label,
            // `bin2` and `z1` name samples.
            _ if has(Self::Unknown) && words != ["r", "com"] && first != Self::Chi => Self::Unknown,
            _ if has(Self::Chi) || words == ["r", "com"] => Self::Chi,
            _ if has(Self::Redshift) => Self::Redshift,
            _ if has(Self::Radius) || is_all(&[Self::Edge]) && text.contains("edge") => {
                Self::Radius
            }
            _ if has(Self::Index) => Self::Index,
            Self::Angle => Self::Angle,
            _ => Self::Unknown,
        }
    }

    /// Whether the name has P in it.
    pub(crate) fn is_spectrum(self) -> bool {
        matches!(self, Self::P | Self::Multipole(_) | Self::Spectrum)
    }

    /// Whether the other columns of a table can be functions of this one.
    pub(crate) fn is_axis(self) -> bool {
        use Role::*;
        matches!(self, K | Edge | Chi | Radius | Redshift)
    }

    /// Whether such a column is neither k, nor P, nor a distance, wherever it stands.
    pub(crate) fn is_bookkeeping(self) -> bool {
        use Role::*;
        matches!(self, Count | Index | Redshift | Logarithm)
    }

    /// Whether the name says that the column is something other than P.
    pub(crate) fn denies_p(self) -> bool {
        !(self.is_spectrum() || matches!(self, Self::Label | Self::Radius | Self::Unknown))
    }

    /// What such a column holds, for a message.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::K => "another k",
            Self::P | Self::Multipole(_) | Self::Spectrum | Self::Label => "a spectrum",
            Self::Chi | Self::Radius => "a distance",
            Self::Redshift => "a redshift",
            Self::Index => "the number of a row or a bin",
            Self::Count => "a count of modes",
            Self::Edge => "the edge of a bin",
            Self::Logarithm => "a logarithm",
            Self::Angle => "an angle or a multipole's order",
            Self::Other(noun) => noun,
            Self::Unknown => "something else",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{COMPANION, Role, Role::*, SCALED, TRANSFER};

    #[test]
    #[rustfmt::skip]
    fn names_as_codes_and_people_write_them() {
        let misread = [
            (K, "k|K|k/h|k_h|kh|k [h/Mpc]|k(h/Mpc)|k_hMpc|k h/Mpc|k in h/Mpc|kcen(1)|k_eff|kavg"),
            (K, r"<k>|mean(k)|$k_{\rm eff}$|Wavenumber k|wave number|k_invMpc|k3D|k bin centre"),
            (P, "P|P(k)|Pk|P_k|power|P (Mpc/h)^3|P [(Mpc/h)³]|Power spectrum|P(k,z=0)|P Mpc^3|Re(P)"),
            (Multipole(0), "pk0|P0(k)|power_0|Monopole|$P_0(k)$|P0(3)"),
            (Multipole(2), "P2|pk2|power_2|quadrupole|P₂|P(k, l=2)|P_ell2"),
            (Spectrum, "P_lin|Plin|Pnl|Pgg|Pk_halofit|linear P(k)|P_z=0|P0-shot|P_sigma8_low|P_h"),
            (Spectrum, "P_cdm|P0_shotnoise_subtracted|matter power spectrum|P (linear)|P_mean"),
            (Label, "linear|non-linear|z=0.5|halofit|model"),
            (Edge, "kmin|k_max|k_lo|k_edge_low|left k edge"),
            (Logarithm, "log10(k)|lnk|log k|logP|ln P(k)|log10_Pk"),
            (SCALED, "Delta2|Δ²(k)|Delta^2(k)|DeltaSq|k*P0|k^3P/2pi^2|kP(k)|P*k^3|D_ell"),
            (TRANSFER, "T(k)|Tk|transfer|-T_cdm/k2|T_b|CDM|baryon|d_cdm|d_g"),
            (COMPANION, "error|P_err|sigma_P|Perr|errP0|dP|P_noise|Pshot|shotnoise|Im(P)|P_N|pval"),
            (COMPANION, "P(k) error|P (imag)|weight|σ(P)|error on P|dk|P_nl/P_lin"),
            (Count, "Nmodes|n_modes|modes|number of modes|Nk|counts|nmodes(4)|N_k|#modes|N"),
            (Index, "i|bin|index|Unnamed: 0|bin number|ibin|k_index|Row"),
            (Redshift, "z|Redshift|z_mid|zeff|z_low|zbin|Z_PHOT"),
            (Chi, r"chi|χ|$\chi$ [Mpc/h]|comoving distance|chi_Mpc|d_c|r_com|comov. dist."),
            (Radius, "r|s|r [Mpc/h]|r_mid|radii|edges"),
            (Unknown, "x|a|bin1|z0.5|kappa|lognormal|phi|xi|W||é|W_k"),
        ].map(|(role, names)| {
            let read = names.split('|').map(|name| (name, Role::of(name)));
            Vec::from_iter(read.filter(|(_, found)| *found != role))
        });
        assert_eq!(misread.concat(), []);
    }
}
