//! What a column's name says that it holds.

/// The meaning of a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A wavenumber, or the centre or the mean of a bin of them.
    K,
    /// Perhaps a wavenumber: `q`, or `k_bin`, which may count the bins.
    LikeK,
    /// The edge of a bin of wavenumbers.
    KEdge,
    /// `P`, `P(k)`, `power` or the monopole.
    P,
    /// A multipole above the monopole.
    Multipole,
    /// One of several spectra: `P_lin`, `Pgg`.
    KindOfP,
    /// A word that often heads a spectrum: `linear`, `halofit`, `z=0`.
    LikeP,
    /// The logarithm of k or of P.
    Logarithm,
    /// Δ², or P times a power of k.
    ScaledP,
    /// A transfer function.
    Transfer,
    /// What a transfer function may be of: `CDM`, `baryon`.
    Species,
    /// What accompanies a spectrum: an error, noise, a weight, an imaginary part.
    Companion,
    /// A number of modes.
    Count,
    /// The number of a row or a bin.
    Index,
    /// A redshift.
    Redshift,
    /// μ or ℓ.
    Angle,
    /// The comoving distance χ.
    Chi,
    /// A radius or a separation.
    Radius,
    Unknown,
}

const K: &str = "k kk ks wavenumber wavenumbers wavenum wavevector kmod kmode kmag knorm kvec";
const CENTRE: &str = "cen cent center centre centers centres central ctr mid middle mean avg av \
                      ave average averaged eff effective val vals value values obs com comoving \
                      bin weighted";
const EDGE: &str = "min max lo low lower hi high up upper left right edge edges start end";
const UNITS: &str = "h mpc gpc kpc inv per over by";
const P: &str = "p pk pofk power pow spectrum spectra spec ps pspec mono monopole re real";
const LIKE_P: &str = "lin linear nl nonlin nonlinear non halofit hmcode camb class eh eisenstein \
                      hu nw nowiggle wiggle smooth matter mm gg gm hh galaxy galaxies gal halo \
                      halos haloes total tot model theory data measured signal fit bestfit fid \
                      fiducial lcdm planck loop tree spt eft zeldovich za re real";
const COMPANIONS: &str = "err errs error errors sig sigma std stddev stdev sd sem var variance \
                          cov unc uncertainty rms noise shot shotnoise sn im imag imaginary \
                          weight weights flag mask ratio width snr nbar volume";
const SPECIES: &str = "cdm baryon baryons photon photons nu massnu nonu neutrino neutrinos weyl";
const COUNTS: &str = "mode modes nmod nk count counts multiplicity dof ndof npix npoints hits";
const INDICES: &str = "i j ii idx index ind id row no nr num number bin ibin ik unnamed";
/// What follows one of these only describes the name: "mean k in the bin", "error on P".
const PREPOSITIONS: &str = "in at on for from";
const MARKUP: &str = "rm mathrm text textrm langle rangle the of";

impl Role {
    pub(crate) fn of(name: &str) -> Self {
        let (outside, inside) = split_at_brackets(name);
        let words = words(&outside);
        let letters: String = (words.iter().map(String::as_str))
            .filter(|word| !is_digits(word))
            .collect();
        let argument = Self::of_argument(&inside);
        if let Some(rest) = ["log", "ln", "lg"]
            .map(|f| letters.strip_prefix(f))
            .iter()
            .flatten()
            .next()
        {
            let operand = if rest.is_empty() {
                argument
            } else {
                Self::of(rest)
            };
            if operand == Self::K || operand.is_spectrum() || operand == Self::Chi {
                return Self::Logarithm;
            }
        }
        if is_one_of(&letters, "mean avg abs re real") && matches!(argument, Self::K | Self::P) {
            return argument;
        }
        // In `z=0.5` the name is a label, and the column is something at that redshift.
        if outside.contains('=') && !letters.starts_with('p') {
            return Self::LikeP;
        }
        // The digits of `P2` or `bin3`, but not those of a unit.
        let number = words
            .iter()
            .take(3)
            .take_while(|word| !is_one_of(word, UNITS));
        let number = number.map(String::as_str).find(|word| is_digits(word));
        let is_flagged = self::words(&inside)
            .iter()
            .any(|w| is_one_of(w, "err error im imag"));
        (is_flagged || accompanies(&outside, &words, &letters))
            .then_some(Self::Companion)
            .or_else(|| Self::of_axis(&letters, number.is_some()))
            .or_else(|| Self::of_values(&words, &letters, number))
            .unwrap_or(Self::Unknown)
    }

    fn of_argument(inside: &str) -> Self {
        match inside.split([' ', ',', '/', '[', '(']).next().unwrap_or("") {
            "" => Self::Unknown,
            first => Self::of(first),
        }
    }

    /// The roles of columns that say where a row stands.
    fn of_axis(letters: &str, is_numbered: bool) -> Option<Self> {
        let is = |cores, others: &[&str]| is_made_of(letters, cores, others);
        let is_count = COUNTS.split(' ').any(|word| {
            let others = "n num number no nr k bin fourier independent per";
            is_made_of(letters, word, &[others])
        });
        Some(match letters {
            "kbin" | "kbins" | "bink" | "q" | "bincenter" | "bincentre" => Self::LikeK,
            "kc" | "kd" | "km" => Self::K,
            _ if is(K, &[CENTRE, UNITS, "wavenumber"]) => Self::K,
            _ if is(K, &[EDGE, UNITS, "bin"]) => Self::KEdge,
            _ if is_count => Self::Count,
            "unnamed" => Self::Index,
            // `bin2` and `z1` name samples.
            _ if is_numbered => return None,
            "n" => Self::Companion,
            "nbin" => Self::Index,
            _ if is(INDICES, &["k bin row number index id no"]) => Self::Index,
            _ if is("z redshift redshifts", &[CENTRE, EDGE, "z"]) => Self::Redshift,
            _ if is("mu ell", &[CENTRE, EDGE]) => Self::Angle,
            _ if is(
                "chi chis distance distances dist comoving dc dcom rcom rc",
                &[CENTRE, UNITS, "chi r d radial distance"],
            ) =>
            {
                Self::Chi
            }
            _ if is(
                "r s radius radii sep separation separations edge edges",
                &[CENTRE, UNITS, "r s"],
            ) =>
            {
                Self::Radius
            }
            _ => return None,
        })
    }

    fn of_values(words: &[String], letters: &str, number: Option<&str>) -> Option<Self> {
        let is = |cores, others: &[&str]| is_made_of(letters, cores, others);
        let first = words.first()?.as_str();
        let is_short_p = first.starts_with('p')
            && first.len() <= 5
            && !is_one_of(
                first,
                "phi psi phase pix prob pairs part pos point par param peak",
            );
        Some(match number {
            _ if is(
                "t tk tf transfer",
                &[SPECIES, "function functions k b g ur m tot total"],
            ) =>
            {
                Self::Transfer
            }
            _ if is(SPECIES, &["d delta v"]) => Self::Species,
            _ if is_one_of(letters, "dg db dur dncdm") => Self::Species,
            _ if is(
                "delta deltasq dimensionless kp kpk kxp",
                &[P, LIKE_P, "k pi"],
            ) =>
            {
                Self::ScaledP
            }
            None | Some("0") if is(P, &[P, UNITS]) && !is_one_of(letters, "re real") => Self::P,
            Some("2" | "4" | "6" | "8") if is(P, &[P, UNITS, "ell l"]) => Self::Multipole,
            _ if is("quad quadrupole hexa hexadecapole", &[P]) => Self::Multipole,
            _ if is(LIKE_P, &[LIKE_P]) => Self::LikeP,
            _ if is_short_p
                || is(P, &[P, LIKE_P, SPECIES])
                || words.iter().any(|word| is_one_of(word, P)) =>
            {
                Self::KindOfP
            }
            _ => return None,
        })
    }

    pub(crate) fn is_k(self) -> bool {
        matches!(self, Self::K | Self::LikeK | Self::KEdge)
    }

    pub(crate) fn is_spectrum(self) -> bool {
        matches!(
            self,
            Self::P | Self::Multipole | Self::KindOfP | Self::LikeP
        )
    }

    /// Whether the other columns of a table can be functions of this one.
    pub(crate) fn is_axis(self) -> bool {
        self.is_k() || matches!(self, Self::Chi | Self::Radius | Self::Redshift)
    }

    /// Whether such a column is neither k, nor P, nor a distance.
    pub(crate) fn is_bookkeeping(self) -> bool {
        matches!(
            self,
            Self::Count | Self::Index | Self::Redshift | Self::Logarithm
        )
    }

    /// What such a column holds, for a message.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::K | Self::LikeK => "another k",
            Self::KEdge => "the edge of a bin",
            Self::P | Self::Multipole | Self::KindOfP | Self::LikeP => "a spectrum",
            Self::Logarithm => "a logarithm",
            Self::ScaledP => "P times a power of k",
            Self::Transfer | Self::Species => "a transfer function",
            Self::Companion => "an error, a noise or a weight",
            Self::Count => "a count of modes",
            Self::Index => "the number of a row or a bin",
            Self::Redshift => "a redshift",
            Self::Angle => "an angle or a multipole's order",
            Self::Chi | Self::Radius => "a distance",
            Self::Unknown => "something else",
        }
    }
}

/// Whether the name is that of an error, a noise or the like, of P or by itself.
fn accompanies(name: &str, words: &[String], letters: &str) -> bool {
    // `P0 - shot` and `P_noise_subtracted` are spectra, and σ₈ is a parameter.
    let is_treated = name.contains(" - ")
        || name.contains('+')
        || ["-shot", "-sn", "-noise", "-psn", "-pshot"]
            .iter()
            .any(|w| name.to_lowercase().contains(w))
        || (words.iter()).any(|w| is_one_of(w, "no sub subtracted minus with without corrected"));
    let is_sigma8 = words
        .windows(2)
        .any(|w| w[0].starts_with("sig") && w[1] == "8");
    let is_named = words.iter().any(|word| is_one_of(word, COMPANIONS))
        || is_made_of(
            letters,
            COMPANIONS,
            &[P, COMPANIONS, "k standard deviation"],
        )
        || is_one_of(
            letters,
            "dp dpk ep epk deltap deltapk dk deltak standarddeviation",
        );
    is_named && !is_treated && !is_sigma8
}

/// The text outside all brackets, and that inside them.
fn split_at_brackets(name: &str) -> (String, String) {
    let (mut outside, mut inside, mut depth) = (String::new(), String::new(), 0usize);
    let mut chars = name.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '(' | '[' => {
                inside.extend((depth > 0).then_some(' '));
                depth += 1;
            }
            ')' | ']' => {
                depth = depth.saturating_sub(1);
                inside.push(' ');
                outside.push(' ');
                // The power of a unit goes with it: `(Mpc/h)^3`.
                while chars
                    .next_if(|c| c.is_numeric() || "^*{}".contains(*c))
                    .is_some()
                {}
            }
            _ if depth > 0 => inside.push(c),
            _ => outside.push(c),
        }
    }
    (outside, inside)
}

/// The runs of letters and of digits, in lower case, up to the first preposition.
fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in text.chars().flat_map(char::to_lowercase) {
        let spelled = match c {
            'χ' => " chi ",
            'σ' => " sigma ",
            'δ' => " delta ",
            'μ' | 'µ' => " mu ",
            'ℓ' => " ell ",
            '₀' => " 0 ",
            '₂' | '²' => " 2 ",
            '₄' => " 4 ",
            _ if c.is_ascii_digit() || c.is_alphabetic() => {
                if spaced.ends_with(|last: char| last.is_ascii_digit() != c.is_ascii_digit()) {
                    spaced.push(' ');
                }
                spaced.push(c);
                continue;
            }
            _ => " ",
        };
        spaced.push_str(spelled);
    }
    (spaced.split_whitespace())
        .take_while(|word| !is_one_of(word, PREPOSITIONS))
        .filter(|word| !is_one_of(word, MARKUP))
        .map(String::from)
        .collect()
}

/// Whether the word is a unit of length or of its inverse, such as `h/Mpc`.
pub(crate) fn is_unit(word: &str) -> bool {
    let letters = word
        .to_lowercase()
        .replace(|c: char| !c.is_alphabetic(), "");
    is_made_of(&letters, "mpc gpc kpc", &[UNITS])
}

fn is_digits(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether the word is among these, which are joined by spaces.
pub(crate) fn is_one_of(word: &str, words: &str) -> bool {
    words.split(' ').any(|other| other == word)
}

/// Whether the letters are one of `cores` with any number of `others` before and after it.
fn is_made_of(letters: &str, cores: &str, others: &[&str]) -> bool {
    // For each prefix, whether words fill it without a core, and with one.
    let mut filled = vec![[false; 2]; letters.len() + 1];
    filled[0][0] = true;
    for (at, _) in letters.char_indices() {
        let [before, after] = filled[at];
        if !(before || after) {
            continue;
        }
        let fits = |word: &&str| letters[at..].starts_with(word);
        for word in others.iter().flat_map(|all| all.split(' ')).filter(fits) {
            filled[at + word.len()][0] |= before;
            filled[at + word.len()][1] |= after;
        }
        for word in cores.split(' ').filter(fits) {
            filled[at + word.len()][1] |= before;
        }
    }
    filled[letters.len()][1]
}

#[cfg(test)]
mod tests {
    use super::Role::{self, *};

    #[test]
    fn names_as_codes_and_people_write_them() {
        for (role, names) in [
            (
                K,
                "k|K|k/h|k_h|kh|k [h/Mpc]|k(h/Mpc)|k_hMpc|k h/Mpc|k in h/Mpc|kcen(1)|k_eff|kavg",
            ),
            (
                K,
                r"<k>|mean(k)|$k_{\rm eff}$|Wavenumber k|wave number|k_invMpc|k3D|k bin centre",
            ),
            (KEdge, "kmin|k_max|k_lo|k_edge_low|left k edge"),
            (
                P,
                "P|P(k)|Pk|P_k|pk0|P0(k)|power|power_0|P (Mpc/h)^3|P [(Mpc/h)³]|Monopole|$P_0(k)$",
            ),
            (P, "Power spectrum|P(k,z=0)|P Mpc^3|Re(P)|P_real"),
            (Multipole, "P2|P_4(k)|pk2|power_2|quadrupole|P₂"),
            (
                KindOfP,
                "P_lin|Plin|Pnl|Pgg|Pk_halofit|linear P(k)|P_z=0|P0-shot|P_sigma8_low|P1",
            ),
            (
                KindOfP,
                "P_cdm|P0_shotnoise_subtracted|Pnonlinear|matter power spectrum",
            ),
            (LikeP, "linear|non-linear|z=0.5|halofit|model"),
            (Logarithm, "log10(k)|lnk|log k|logP|ln P(k)|log10_Pk"),
            (ScaledP, "Delta2|Δ²(k)|Delta^2(k)|k*P0|k^3P/2pi^2|kP(k)"),
            (Transfer, "T(k)|Tk|transfer|-T_cdm/k2|T_b"),
            (Species, "CDM|baryon|d_cdm|d_g"),
            (
                Companion,
                "error|P_err|sigma_P|Perr|errP0|dP|P_noise|Pshot|shotnoise|Im(P)|P(k) error",
            ),
            (Companion, "P (imag)|weight|N|σ(P)|error on P|dk"),
            (
                Count,
                "Nmodes|n_modes|modes|number of modes|Nk|counts|nmodes(4)|N_k|#modes",
            ),
            (Index, "i|bin|index|Unnamed: 0|bin number|ibin|k_index|Row"),
            (Redshift, "z|Redshift|z_mid|zeff|z_low"),
            (
                Chi,
                r"chi|χ|$\chi$ [Mpc/h]|comoving distance|chi_Mpc|d_c|r_com",
            ),
            (Radius, "r|s|r [Mpc/h]|r_mid|radii|edges"),
            (Unknown, "x|a|bin1|z0.5|kappa|lognormal|phi|xi|W||é"),
        ] {
            let read = names.split('|').map(|name| (name, Role::of(name)));
            assert_eq!(Vec::from_iter(read.filter(|(_, found)| *found != role)), []);
        }
    }
}
