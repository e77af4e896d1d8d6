//! The numbers from which a random problem is made.
//!
//! Each gene is uniform from 0 to 1 and independent of the rest, so every combination of choices
//! has its chance. A small change in a gene is mostly a small change in the problem, which is what
//! a climb needs.

use fastrand::Rng;
use std::collections::BTreeMap;

/// The share of changed genes that are drawn afresh, which lets a climb leave a local peak.
const LEAP: f64 = 0.25;
/// The other steps are log-uniform over these decades: a peak may be narrow or broad.
const STEP_DECADES: [f64; 2] = [-3.0, -0.5];

/// A gene's name, and the factor or product that it belongs to.
type Key = (&'static str, usize);

/// Genes, each drawn when it is first asked for.
#[derive(Clone, Debug)]
pub struct Genes {
    rng: Rng,
    values: BTreeMap<Key, f64>,
    /// Those that the problem depends on.
    used: Vec<Key>,
    owner: usize,
}

impl Genes {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            values: BTreeMap::new(),
            used: Vec::new(),
            owner: 0,
        }
    }

    /// The same with one to three of the genes in use changed.
    pub fn mutated(&self, rng: &mut Rng) -> Self {
        let mut values = self.values.clone();
        for _ in 0..rng.usize(1..=3) {
            let Some(value) = rng.choice(&self.used).and_then(|key| values.get_mut(key)) else {
                break;
            };
            let [least, most] = STEP_DECADES;
            let step = 10f64.powf(least + (most - least) * rng.f64()) * (2.0 * rng.f64() - 1.0);
            *value = match rng.f64() < LEAP {
                true => rng.f64(),
                false => (*value + step).clamp(0.0, 1f64.next_down()),
            };
        }
        Self {
            values,
            ..Self::new(rng.u64(..))
        }
    }

    /// Runs `draw` on the genes of one factor or product.
    pub fn of<T>(&mut self, owner: usize, draw: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.owner, owner);
        let drawn = draw(self);
        self.owner = outer;
        drawn
    }

    /// From 0 up to 1.
    pub fn share(&mut self, name: &'static str) -> f64 {
        let key = (name, self.owner);
        if !self.used.contains(&key) {
            self.used.push(key);
        }
        *self.values.entry(key).or_insert_with(|| self.rng.f64())
    }

    pub fn chance(&mut self, name: &'static str, chance: f64) -> bool {
        self.share(name) < chance
    }

    pub fn between(&mut self, name: &'static str, lo: f64, hi: f64) -> f64 {
        lo + (hi - lo) * self.share(name)
    }

    /// Log-uniform from 10^`lo` to 10^`hi`.
    pub fn decades(&mut self, name: &'static str, lo: f64, hi: f64) -> f64 {
        10f64.powf(self.between(name, lo, hi))
    }

    /// Log-uniform from `least`, which is at least 1, to `most`.
    pub fn count(&mut self, name: &'static str, least: usize, most: usize) -> usize {
        let [lo, hi] = [least, most + 1].map(|n| (n as f64).log10());
        (self.decades(name, lo, hi) as usize).clamp(least, most)
    }

    /// One of the choices, each as likely as its weight.
    pub fn pick<T: Copy>(&mut self, name: &'static str, choices: &[(u32, T)]) -> T {
        let total: u32 = choices.iter().map(|(weight, _)| weight).sum();
        let mut left = self.share(name) * f64::from(total);
        let chosen = choices.iter().find(|(weight, _)| {
            left -= f64::from(*weight);
            left < 0.0
        });
        chosen.unwrap_or(&choices[0]).1
    }

    /// One of some choices, all as likely.
    pub fn one_of<'a, T>(&mut self, name: &'static str, choices: &'a [T]) -> &'a T {
        &choices[(self.share(name) * choices.len() as f64) as usize]
    }

    /// Noise from −1 to 1, all of it fixed by one gene.
    pub fn noise(&mut self, name: &'static str) -> impl FnMut() -> f64 + use<> {
        let mut rng = Rng::with_seed(self.share(name).to_bits());
        move || 2.0 * rng.f64() - 1.0
    }
}
