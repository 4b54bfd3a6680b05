//! One step of a canonical system: each order of ε is a quadrature of the one below.

use crate::number::{Factor, LANES, RealSides, Size, Tier};
use crate::series::gauss::Gauss;
use crate::system::Couplings;
use std::iter::once;

/// A Gauss rule with its nodes in the lanes.
pub(super) struct Rule<T: Tier> {
    pub nodes: Vec<T::Pack>,
    /// What a unit value at node `q` adds to the integrals up to all nodes: `[pack][q]`.
    integral: Vec<T::Pack>,
    /// The weights of the whole integral, then those of the two highest Legendre coefficients.
    functionals: [Vec<T::Pack>; 3],
}

impl<T: Tier> Rule<T> {
    fn new(tier: &T, units: &[T::Pack], packs: usize) -> Self {
        let count = LANES * packs;
        let Gauss { nodes, integral, tails, .. } = Gauss::new(tier, count);
        // The pack whose lanes are `reals[first], reals[first + stride], …`.
        let gather = |reals: &[T::Real], first: usize, stride: usize| {
            let mut pack = tier.zero();
            let lanes = (0..LANES).map(|l| tier.scale(&reals[first + l * stride], &units[l]));
            lanes.enumerate().for_each(|(l, lane)| tier.copy_lane(&mut pack, l, &lane, l));
            pack
        };
        let row = |reals: &[T::Real]| (0..packs).map(|c| gather(reals, LANES * c, 1)).collect();
        let column =
            |o: usize| gather(&integral, o / count * LANES * (count + 1) + o % count, count + 1);
        Rule {
            functionals: [row(&integral[count * (count + 1)..]), row(&tails), row(&tails[count..])],
            integral: (0..packs * count).map(column).collect(),
            nodes,
        }
    }
}

/// One solution in one tier.
pub(super) struct Chain<T: Tier> {
    pub tier: T,
    pub weights: Vec<T::Real>,
    /// 1 in one lane.
    units: Vec<T::Pack>,
    pub rules: Vec<Option<Rule<T>>>,
    /// `[master][pack]`, with the orders in the lanes.
    pub values: Vec<T::Pack>,
    /// At the nodes, each `[pack][item]`: the letters' forms, their distinct sums, and one order
    /// of the masters with its derivative.
    pub letters: Vec<T::Pack>,
    sums: Vec<T::Pack>,
    stages: Vec<T::Pack>,
    slopes: Vec<T::Pack>,
    partial: Vec<T::Pack>,
    /// Whether the letters of this step are real, and whether the values are and stay so.
    has_real_letters: bool,
    is_real: bool,
}

impl<T: Tier> Chain<T> {
    pub fn new(tier: T, couplings: &Couplings, rules: usize) -> Self {
        let unit = |lane| {
            tier.scaled_c64(&std::array::from_fn(|l| f64::from(l == lane).into()), T::Size::of(1.0))
        };
        let (values, letters, sums, stages, slopes, partial) = Default::default();
        Chain {
            weights: couplings.weights.iter().map(|weight| tier.real(weight)).collect(),
            units: (0..LANES).map(unit).collect(),
            rules: (0..rules).map(|_| None).collect(),
            tier,
            values,
            letters,
            sums,
            stages,
            slopes,
            partial,
            has_real_letters: false,
            is_real: false,
        }
    }

    pub fn rule(&mut self, packs: usize) -> &Rule<T> {
        self.rules[packs - 1].get_or_insert_with(|| Rule::new(&self.tier, &self.units, packs))
    }

    /// Takes the values over a step whose letters are set. `inspect` sees each order's slopes.
    pub fn advance(
        &mut self,
        couplings: &Couplings,
        packs: usize,
        orders: usize,
        mut inspect: impl FnMut(&mut Self, usize),
    ) {
        let (size, forms) = (couplings.rows.len(), couplings.sums.len());
        self.rule(packs);
        self.has_real_letters = self.tier.are_real(&self.letters);
        self.is_real = self.has_real_letters && self.tier.are_real(&self.values);
        let real = RealSides { factors: true, packs: self.has_real_letters };
        for (buffer, length) in
            [(&mut self.sums, forms), (&mut self.stages, size), (&mut self.slopes, size)]
        {
            buffer.resize(length * packs, self.tier.zero());
        }
        for (sums, letters) in self
            .sums
            .chunks_exact_mut(forms.max(1))
            .zip(self.letters.chunks_exact(couplings.letters.max(1)))
        {
            self.tier.real_sums::<false, _>(sums, real, |s| {
                couplings.sums[s].iter().map(|&(letter, w)| {
                    (Factor::Real(&self.weights[w as usize]), &letters[letter as usize])
                })
            });
        }
        for k in 0..orders {
            if k > 0 {
                self.differentiate(couplings, packs);
                inspect(self, k);
            }
            if k + 1 < orders {
                self.integrate(size, packs, k);
            }
            if k > 0 {
                self.weigh(size, packs, 0);
                let real = RealSides { factors: self.is_real, packs: true };
                let (width, unit, partial) =
                    (self.values.len() / size, &self.units[k % LANES], &self.partial);
                for (i, values) in self.values.chunks_exact_mut(width).enumerate() {
                    let lanes = |_| (0..LANES).map(move |l| (Factor::Lane(&partial[i], l), unit));
                    self.tier.real_sums::<true, _>(&mut values[k / LANES..][..1], real, lanes);
                }
            }
        }
    }

    fn differentiate(&mut self, couplings: &Couplings, packs: usize) {
        let (size, forms) = (couplings.rows.len(), couplings.sums.len());
        let real = RealSides { factors: self.has_real_letters, packs: self.is_real };
        for c in 0..packs {
            let (sums, stages) =
                (&self.sums[c * forms..][..forms], &self.stages[c * size..][..size]);
            self.tier.real_sums::<false, _>(&mut self.slopes[c * size..][..size], real, |i| {
                couplings.rows[i]
                    .iter()
                    .map(move |&(j, s)| (Factor::Pack(&sums[s as usize]), &stages[j as usize]))
            });
        }
    }

    /// The stages of order `k`, from its initial values and its slopes.
    fn integrate(&mut self, size: usize, packs: usize, k: usize) {
        let (rule, one) = (self.rules[packs - 1].as_ref().expect("made before"), self.tier.one());
        let (width, slopes) = (self.values.len() / size, &self.slopes[..]);
        let real = RealSides { factors: self.is_real, packs: true };
        for (stages, integral) in
            self.stages.chunks_exact_mut(size).zip(rule.integral.chunks_exact(LANES * packs))
        {
            self.tier.real_sums::<false, _>(stages, real, |i| {
                once((Factor::Lane(&self.values[i * width + k / LANES], k % LANES), &one))
            });
            if k > 0 {
                self.tier.real_sums::<true, _>(stages, real, |i| {
                    integral.iter().enumerate().map(move |(q, column)| {
                        (Factor::Lane(&slopes[q / LANES * size + i], q % LANES), column)
                    })
                });
            }
        }
    }

    /// A functional of each master's slopes, as the sum of the lanes of `partial`.
    fn weigh(&mut self, size: usize, packs: usize, functional: usize) {
        let weights = &self.rules[packs - 1].as_ref().expect("made before").functionals[functional];
        let slopes = &self.slopes[..];
        self.partial.resize(size, self.tier.zero());
        let real = RealSides { factors: true, packs: self.is_real };
        self.tier.real_sums::<false, _>(&mut self.partial, real, |i| {
            weights.iter().map(Factor::Pack).zip(slopes[i..].iter().step_by(size))
        });
    }

    /// The largest of the slopes' highest Legendre coefficients.
    pub fn tail(&mut self, size: usize, packs: usize) -> T::Size {
        let (mut largest, mut sum) = (T::Size::ZERO, [self.tier.zero()]);
        for functional in [1, 2] {
            self.weigh(size, packs, functional);
            for partial in &self.partial {
                self.tier.sums::<false, _>(&mut sum, |_| {
                    (0..LANES).map(|l| (Factor::Lane(partial, l), &self.units[0]))
                });
                largest = largest.larger(self.tier.size(&sum[0], 0));
            }
        }
        largest
    }
}
