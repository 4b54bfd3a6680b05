//! The equations of any choice of masters for one sector, on a few lines in a prime field.

use crate::algebra::{Field, Nodes, Replay, Tape, Univariate, Value};
use crate::error::Result;
use crate::ibp::reducer::Reducer;
use std::ops::Range;

/// What each power of ε in an element costs beside its terms, in terms: its products with the masters.
const ELEMENT: f64 = 12.0;

/// The share by which rows count more if each master is coupled to another at ε = 0, or to several. Such masters
/// are far from uniform weight, which shows less in their own rows than in those of all higher sectors.
const COUPLING: f64 = 0.5;

/// The factor for equations that cannot be expanded in ε, and so need samples.
const UNEXPANDABLE: f64 = 100.0;

/// The values at all nodes; none for a function that is zero.
type Samples = Vec<u64>;

/// Each candidate and its derivative, in terms of the present basis.
pub(super) struct CandidateRows<'a> {
    pub tape: &'a Tape,
    pub rows: Vec<[&'a [Value]; 2]>,
    /// The columns of the sector's own masters, which are the first candidates.
    pub own: Range<usize>,
}

/// Those rows on a line through the kinematics, and then on two lines in ε.
pub(super) struct CandidateTable<'a> {
    nodes: Nodes,
    /// The number of masters, and of the variables that the equations will depend on.
    pub size: usize,
    variables: usize,
    /// `[candidate][value or derivative][column]`, with the sector's own columns first.
    samples: Vec<[Vec<Samples>; 2]>,
    /// The singular points of the lower sectors.
    known: &'a Univariate,
}

/// The diagonal block of one choice.
pub(super) struct Diagonal {
    pub choice: Vec<usize>,
    elements: Vec<Vec<Samples>>,
    /// The singular points of the lower sectors and of this block, unless the nodes are too few.
    pub letters: Option<Univariate>,
}

pub(super) fn lcm(field: Field, a: &Univariate, b: &Univariate) -> Univariate {
    let new = b.clone().div_rem(field, &a.gcd(field, b)).0;
    let mut product = vec![0; a.0.len() + new.0.len()];
    (0..new.0.len()).for_each(|k| field.add_multiple(&mut product[k..], new.0[k], &a.0));
    Univariate::new(product)
}

/// `sum −= a × b` at each node.
fn subtract_product(field: Field, sum: &mut Samples, a: &[u64], b: &[u64]) {
    sum.resize(sum.len().max(a.len().min(b.len())), 0);
    for (sum, (&a, &b)) in sum.iter_mut().zip(a.iter().zip(b)) {
        *sum = field.mul_add(field.neg(a), b, *sum);
    }
}

/// One value is enough, since the nodes are random.
fn is_zero(samples: &[u64]) -> bool {
    samples.first().is_none_or(|&value| value == 0)
}

/// What one element is like.
struct ElementShape {
    /// The terms at each power of ε, and the number of those powers.
    terms: f64,
    powers: usize,
    is_mixed: bool,
    denominator: Univariate,
}

impl<'a> CandidateTable<'a> {
    /// With `count` nodes on the first line, and half as many on each of the others.
    pub fn new(
        rows: &CandidateRows,
        count: usize,
        known: &'a Univariate,
        reducer: &Reducer,
    ) -> Result<Self> {
        let (field, variables) = (rows.tape.field(), rows.tape.inputs().len() - 1);
        // The first line is the same for all sectors, so that their singular points can be compared.
        let mut rng = fastrand::Rng::with_seed(0xba5);
        let mut vector =
            || -> Vec<u64> { (0..=variables).map(|_| field.random(&mut rng)).collect() };
        let ([origin, mut direction, first, second], mut points) =
            ([(); 4].map(|()| vector()), Vec::new());
        let nodes = Nodes::new(field, count, &mut rng);
        direction[variables] = 0;
        for &tau in &nodes.at {
            points.push(origin.clone());
            field.add_multiple(points.last_mut().expect("just added"), tau, &direction);
        }
        for at in [first, second] {
            points.extend(
                nodes.at[..count / 2].iter().map(|&eps| [&at[..variables], &[eps]].concat()),
            );
        }

        let all = || rows.rows.iter().flatten();
        let is_used = |j: &usize| !rows.own.contains(j) && all().any(|row| row[*j] != Value::ZERO);
        // The highest sectors come first, since they have the largest elements.
        let columns = (0..rows.rows[0][0].len()).rev().filter(is_used);
        let columns: Vec<_> = rows.own.clone().chain(columns).collect();
        let outputs = all().flat_map(|row| columns.iter().map(|&j| row[j]));
        let outputs: Vec<_> = outputs.filter(|&value| value != Value::ZERO).collect();
        let replay = Replay::new(rows.tape, &outputs, reducer.meter);
        let mut values =
            replay.evaluate(field, &points, &reducer.context.clone().threads(1))?.into_iter();
        let mut row = |row: &[Value]| -> Vec<Samples> {
            let mut next = |&j: &usize| (row[j] != Value::ZERO).then(|| values.next()).flatten();
            columns.iter().map(|j| next(j).unwrap_or_default()).collect()
        };
        let samples = rows.rows.iter().map(|both| both.map(&mut row)).collect();
        Ok(CandidateTable { nodes, size: rows.own.len(), variables, samples, known })
    }

    pub fn candidates(&self) -> usize {
        self.samples.len()
    }

    /// A candidate in terms of the sector's masters, at one point.
    pub fn coordinates(&self, candidate: usize) -> Vec<u64> {
        let own = &self.samples[candidate][0][..self.size];
        own.iter().map(|samples| samples.first().copied().unwrap_or(0)).collect()
    }

    /// Each master's coefficient in each candidate, at the corners of a rectangle: two values of ε at one
    /// kinematic point, and the same two in reverse at another.
    pub fn on_rectangle(&self) -> [Vec<Vec<u64>>; 4] {
        let count = self.nodes.at.len();
        [0, 1, count / 2 + 1, count / 2].map(|node| {
            let coefficient = |j: usize, [value, _]: &[Vec<Samples>; 2]| {
                value[j].get(count + node).copied().unwrap_or(0)
            };
            let of_master = |j| self.samples.iter().map(|own| coefficient(j, own)).collect();
            (0..self.size).map(of_master).collect()
        })
    }

    pub fn field(&self) -> Field {
        self.nodes.field
    }

    /// The fraction with these values, from as few of them as fix it.
    fn fraction(&self, values: &[u64]) -> Option<(Univariate, Univariate)> {
        let counts = std::iter::successors(Some(16), |count| Some(2 * count));
        counts
            .take_while(|&count| count <= values.len())
            .find_map(|count| self.nodes.fraction(&values[..count]))
    }

    /// The block `X` with `X T = D`, where the rows of `T` and `D` are the chosen candidates and their
    /// derivatives. There is none if they are dependent.
    pub fn diagonal(&self, choice: &[usize]) -> Option<Diagonal> {
        let (field, size) = (self.field(), self.size);
        // Each column of T stands above that of D, and column operations make T the unit matrix.
        let column = |j: usize| -> Vec<Samples> {
            let side = |side: usize| choice.iter().map(move |&c| self.samples[c][side][j].clone());
            side(0).chain(side(1)).collect()
        };
        let mut columns: Vec<_> = (0..size).map(column).collect();
        for p in 0..size {
            let pivot = (p..size).find(|&j| !is_zero(&columns[j][p]))?;
            columns.swap(p, pivot);
            let mut own = std::mem::take(&mut columns[p]);
            let mut inverse = std::mem::take(&mut own[p]);
            field.recip_all(&mut inverse)?;
            for samples in &mut own[p + 1..] {
                samples.iter_mut().zip(&inverse).for_each(|(x, &y)| *x = field.mul(*x, y));
            }
            for other in columns.iter_mut().filter(|other| !other.is_empty() && !is_zero(&other[p]))
            {
                let factor = std::mem::take(&mut other[p]);
                (p + 1..2 * size)
                    .for_each(|i| subtract_product(field, &mut other[i], &factor, &own[i]));
            }
            columns[p] = own;
        }
        let row = |i: usize| {
            columns.iter_mut().map(|column| std::mem::take(&mut column[size + i])).collect()
        };
        let elements: Vec<Vec<_>> = (0..size).map(row).collect();

        let (mut sum, mut rng) = (vec![0; self.nodes.at.len()], fastrand::Rng::with_seed(1));
        elements
            .iter()
            .flatten()
            .for_each(|x| field.add_multiple(&mut sum, field.random(&mut rng), x));
        let letters =
            self.fraction(&sum).map(|(_, below)| lcm(field, self.known, &below.radical(field)));
        Some(Diagonal { choice: choice.to_vec(), elements, letters })
    }

    /// Factors that the numerator shares with the `letters` are not counted: a rescaling of the masters
    /// takes them out. Likewise those in ε alone, which are the same on both its lines.
    fn shape(&self, samples: &[u64], letters: &Univariate) -> Option<ElementShape> {
        let (field, count) = (self.field(), self.nodes.at.len());
        let (mut above, denominator) = self.fraction(&samples[..count])?;
        let mut common = above.gcd(field, letters);
        while common.degree() > 0 {
            above = above.div_rem(field, &common).0;
            common = above.gcd(field, &common);
        }
        let (first, second) = samples[count..].split_at(count / 2);
        let (first, second) = (self.fraction(first)?, self.fraction(second)?);
        let varying = |a: &Univariate, b: &Univariate| a.degree() - a.gcd(field, b).degree();
        Some(ElementShape {
            terms: self.monomials(above.degree()),
            powers: 1 + varying(&first.0, &second.0),
            is_mixed: varying(&first.1, &second.1) > 0,
            denominator,
        })
    }

    /// The monomials up to a degree. Even with one variable a high degree costs digits.
    fn monomials(&self, degree: usize) -> f64 {
        (1..=self.variables.max(2)).map(|k| (degree + k) as f64 / k as f64).product()
    }

    /// The elements off the diagonal that couple the masters at ε = 0, however those are rescaled by powers
    /// of ε. There is no number if no such rescaling removes the poles of the block.
    pub fn couplings(&self, diagonal: &Diagonal) -> Option<usize> {
        let (count, size) = (self.nodes.at.len(), self.size);
        let lowest = |poly: &Univariate| poly.0.iter().take_while(|&&c| c == 0).count() as i32;
        let valuation = |element: &Samples| match is_zero(element) {
            true => i32::MAX / 4,
            false => self
                .fraction(&element[count..][..count / 2])
                .map_or(0, |f| lowest(&f.0) - lowest(&f.1)),
        };
        let valuations: Vec<Vec<_>> =
            diagonal.elements.iter().map(|row| row.iter().map(valuation).collect()).collect();
        // A rescaling keeps the sum of the powers round each cycle. The least sums are Floyd and Warshall's.
        let mut paths = valuations.clone();
        for (k, i, j) in (0..size.pow(3)).map(|n| (n / size / size, n / size % size, n % size)) {
            paths[i][j] = paths[i][j].min(paths[i][k] + paths[k][j]);
            if paths[i][i] < 0 {
                return None;
            }
        }
        let pairs = (0..size * size).map(|n| (n / size, n % size));
        Some(pairs.filter(|&(i, j)| i != j && valuations[i][j] + paths[j][i] == 0).count())
    }

    /// The cost of the rows of a choice, as a running sum over the columns, and whether the nodes were
    /// enough for all elements. It is given up once it `passes` the cost of another choice.
    /// `letters` gains their singular points, if it is given.
    pub fn cost(
        &self,
        diagonal: &Diagonal,
        passes: impl Fn(usize, f64) -> bool,
        mut letters: Option<&mut Univariate>,
    ) -> Option<(Vec<f64>, bool)> {
        let (field, size) = (self.field(), self.size);
        let (mut sums, mut sum, mut is_whole) = (Vec::new(), 0.0, true);
        let weight = match self.couplings(diagonal) {
            Some(couplings) => 1.0 + COUPLING * couplings.min(size) as f64 / size as f64,
            None => UNEXPANDABLE * self.samples[0][0].len() as f64,
        };
        for j in 0..self.samples[0][0].len() {
            for (row, &own) in diagonal.elements.iter().zip(&diagonal.choice) {
                let mut element = row.get(j).unwrap_or(&self.samples[own][1][j]).clone();
                for (x, &c) in row.iter().zip(&diagonal.choice).filter(|_| j >= size) {
                    subtract_product(field, &mut element, x, &self.samples[c][0][j]);
                }
                if is_zero(&element) {
                    continue;
                }
                let Some(shape) =
                    self.shape(&element, diagonal.letters.as_ref().unwrap_or(self.known))
                else {
                    (sum, is_whole) = (sum + 8.0 * self.monomials(self.nodes.at.len() / 2), false);
                    continue;
                };
                let cost = (ELEMENT + shape.terms) * shape.powers as f64;
                sum += cost * if shape.is_mixed { UNEXPANDABLE } else { 1.0 };
                if let Some(letters) = &mut letters {
                    **letters = lcm(field, letters, &shape.denominator.radical(field));
                }
            }
            sums.push(weight * sum);
            if passes(j, weight * sum) {
                return None;
            }
        }
        Some((sums, is_whole))
    }
}
