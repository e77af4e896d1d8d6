//! A kernel as a function of redshift, from which a term is made for any tolerance.

use super::expansion::Expansion;
use super::population::{Population, check_total};
use super::resample::{Stretch, resample};
use crate::check::require;
use crate::doubts::Doubts;
use crate::term::{Origin, Term};
use besselrot_kernels::gauss_legendre;
use besselrot_problem::{Interpolation, Result, Spline};
use std::sync::Arc;

/// The share of the tolerance that a kernel's rows may miss, and that its lost galaxies may be.
const SHARE: f64 = 0.1;
/// A term is first made for this tolerance, so that few calls need it made again.
const USUAL_TOL: f64 = 1e-6;
/// Lost galaxies are first judged by this tolerance, since a call may be as loose.
const LOOSE_TOL: f64 = 1e-4;
/// The Gauss nodes on a stretch. They integrate 1/z over an octave to 1e-12.
const NODES: usize = 8;

/// Galaxies, with a weight w on each row of their table.
#[derive(Clone, Debug)]
pub(super) struct Weighted(pub(super) Population, pub(super) Vec<f64>);

/// What a kernel is. A lensing kernel comes with its strength, (3/2) Ω_m (H₀/c)².
#[derive(Clone, Debug)]
pub(super) enum Formula {
    /// w n(χ), times a spline in ln(1 + z) if there is one.
    Counts(Weighted, Option<Spline>),
    /// The lensing of the sources w n.
    Lens(Weighted, f64),
    /// The lensing of one plane at the distance `source`, by what lies up to the redshift `last`.
    Plane {
        source: f64,
        last: f64,
        strength: f64,
    },
}

/// All that makes a term.
#[derive(Clone, Debug)]
pub(super) struct Recipe {
    expansion: Arc<Expansion>,
    formula: Arc<Formula>,
    interpolation: Interpolation,
    tol: f64,
}

/// The galaxies within the background.
struct Galaxies<'a> {
    population: &'a Population,
    /// n and w.
    functions: [Spline; 2],
    stretches: Vec<Stretch>,
    /// ∫ n dz.
    total: f64,
}

impl<'a> Galaxies<'a> {
    fn new(Weighted(population, weights): &'a Weighted, recipe: &Recipe) -> Result<Self> {
        let function = |values| population.function(values, recipe.interpolation);
        let functions = [function(&population.n)?, function(weights)?];
        let mut breaks = [functions[0].breaks(), functions[1].breaks()].concat();
        breaks.sort_unstable();
        let stretches = population.stretches(recipe.expansion.range(), &breaks);
        let count = |s: &Stretch| {
            let n = |(z, dz)| dz * population.place(s.piece, z).of(functions[0].pieces());
            rule(s.from, s.to).map(n).sum::<f64>()
        };
        Ok(Self {
            total: check_total(stretches.iter().map(count).sum())?,
            population,
            functions,
            stretches,
        })
    }

    /// w n, with n normalised.
    fn at(&self, piece: usize, z: f64) -> f64 {
        let place = self.population.place(piece, z);
        place.of(self.functions[0].pieces()) * place.of(self.functions[1].pieces()) / self.total
    }
}

/// The nodes and weights of Gauss's rule.
fn rule(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let (rule, half) = (gauss_legendre(NODES), 0.5 * (to - from));
    (rule.nodes.iter().zip(&rule.weights)).map(move |(x, w)| (from + half * (1.0 + x), half * w))
}

/// The stretches from the observer to `last`.
fn from_here(last: f64) -> impl Iterator<Item = Stretch> {
    let whole = Stretch {
        piece: 0,
        from: 0.0,
        to: last,
        opens: true,
    };
    whole.narrowed()
}

impl Recipe {
    /// The term of this formula, with j.
    pub(super) fn term(expansion: &Arc<Expansion>, formula: Formula) -> Result<Term> {
        let recipe = Self {
            expansion: expansion.clone(),
            formula: Arc::new(formula),
            interpolation: Interpolation::Auto,
            tol: USUAL_TOL,
        };
        recipe.check_lost(LOOSE_TOL)?;
        recipe.make()
    }

    fn galaxies(&self) -> Option<&Weighted> {
        match &*self.formula {
            Formula::Counts(galaxies, _) | Formula::Lens(galaxies, _) => Some(galaxies),
            Formula::Plane { .. } => None,
        }
    }

    fn check_lost(&self, tol: f64) -> Result<()> {
        let range @ [first, last] = self.expansion.range();
        let (lost, z) = self.galaxies().map_or((0.0, 0.0), |g| g.0.outside(range));
        require!(
            lost <= SHARE * tol,
            "n(z) has {lost:.0e} of its galaxies outside the background, as far as z = {z}, but the \
             background runs only from {first} to {last}; extend it, or set those rows to 0"
        );
        Ok(())
    }

    fn make(self) -> Result<Term> {
        let (expansion, accuracy) = (&self.expansion, SHARE * self.tol);
        let mut doubts = Doubts::default();
        let (chi, values) = match &*self.formula {
            Formula::Counts(galaxies, factor) => {
                let galaxies = Galaxies::new(galaxies, &self)?;
                doubts = Doubts::of(&galaxies.functions[0]);
                resample(&galaxies.stretches, accuracy, |piece, z| {
                    let factor = factor.as_ref().map_or(1.0, |f| f.value(z.ln_1p()));
                    let n = galaxies.at(piece, z) / expansion.slope(z);
                    (expansion.chi(z), n * factor * expansion.grown(z))
                })
            }
            Formula::Lens(galaxies, strength) => {
                let galaxies = Galaxies::new(galaxies, &self)?;
                // The integral over sources averages away what lies between their rows.
                doubts.breaks = Doubts::of(&galaxies.functions[0]).breaks;
                self.lens(&galaxies, *strength)
            }
            &Formula::Plane {
                source,
                last,
                strength,
            } => resample(&Vec::from_iter(from_here(last)), accuracy, |_, z| {
                self.lensed(z, strength, [1.0, 1.0 / source])
            }),
        }?;
        doubts.in_redshift = true;
        let has_growth = expansion.growth.is_some();
        Term::made(&chi, &values, has_growth, doubts, Arc::new(self))
    }

    /// χ, and the lensing kernel there, given ∫ w n dz and ∫ w n/χ dz over the sources behind.
    fn lensed(&self, z: f64, strength: f64, [all, inverse]: [f64; 2]) -> (f64, f64) {
        let chi = self.expansion.chi(z);
        let efficiency = all - chi * inverse;
        (
            chi,
            strength * chi * (1.0 + z) * efficiency * self.expansion.grown(z),
        )
    }

    fn lens(&self, galaxies: &Galaxies<'_>, strength: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        let sources = &galaxies.stretches;
        // Adds the sources of a stretch that lie behind z, an octave at a time since 1/χ is steep.
        let gather = |stretch: &Stretch, mut z: f64, mut sums: [f64; 2]| {
            while z > 0.0 && z < stretch.to {
                let next = stretch.to.min(2.0 * z);
                for (z, dz) in rule(z, next) {
                    let n = dz * galaxies.at(stretch.piece, z);
                    sums = [sums[0] + n, sums[1] + n / self.expansion.chi(z)];
                }
                z = next;
            }
            sums
        };
        let mut behind = vec![[0.0; 2]; sources.len() + 1];
        for (i, stretch) in sources.iter().enumerate().rev() {
            behind[i] = gather(stretch, stretch.from, behind[i + 1]);
        }
        // Piece 0 lies before the first source, and piece i + 1 is stretch i.
        let numbered = (1..).zip(sources).map(|(piece, s)| Stretch { piece, ..*s });
        let front = from_here(sources[0].from).filter(|stretch| stretch.to > 0.0);
        let stretches = Vec::from_iter(front.chain(numbered));
        resample(&stretches, SHARE * self.tol, |piece, z| {
            let sums = match piece {
                0 => behind[0],
                _ => gather(&sources[piece - 1], z, behind[piece]),
            };
            self.lensed(z, strength, sums)
        })
    }
}

impl Origin for Recipe {
    fn with_interpolation(&self, interpolation: Interpolation) -> Result<Option<Term>> {
        let other = || Self {
            interpolation,
            ..self.clone()
        };
        (interpolation != self.interpolation)
            .then(|| other().make())
            .transpose()
    }

    fn within(&self, tol: f64) -> Result<Option<Term>> {
        self.check_lost(tol)?;
        let finer = || Self {
            tol,
            ..self.clone()
        };
        (tol < self.tol).then(|| finer().make()).transpose()
    }
}
