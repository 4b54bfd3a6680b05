//! First-order operators on the integrand: the identities that vanish, and the derivatives.

use super::indices::{Indices, IntegralSum, collect};
use crate::algebra::{Tape, Value};
use crate::error::{Result, Retry, error};
use crate::family::{Affine, Family, Momentum, Sector};
use rug::Rational;
use smallvec::SmallVec;

/// `Σ c_l D_l + c₀`: one coefficient for each line, then the constant.
pub(super) type PropagatorForm = Vec<Value>;

/// `(a, weight, b)`: the momentum `a` gains `weight` times the momentum `b`.
type Move = (usize, Value, usize);

/// A family whose variables have values on a tape. The tape's last input is ε.
pub(super) struct Kinematics<'a> {
    pub family: &'a Family,
    /// The variables' values, then 1.
    pub point: Vec<Value>,
    /// How many of the first inputs stand for numbers, to be put in before a reconstruction.
    pub parameters: usize,
    pub deformation: Option<Deformation>,
}

/// Linear lines that gain x times a square, where x is the last variable.
pub(super) struct Deformation {
    /// That square, for each line that has one.
    squares: Vec<Option<[Momentum; 2]>>,
    /// The family's own lines in terms of the deformed ones.
    undeformed: Vec<PropagatorForm>,
    /// The family at one generic x, which has the same sectors and symmetries.
    pub typical: Family,
}

/// That x. It is no square, so that no deformed line passes for one whose momentum is free of x.
const TYPICAL_X: u32 = 1_836_311_903;

/// One term `factor × weights[a] × products[b]` of the change in a line, when the momentum `a` gains
/// the momentum `b`.
struct Gradient {
    factor: Value,
    weights: Momentum,
    products: Vec<PropagatorForm>,
}

/// Sends `Π D_k^{−a_k}` to itself times `divergence − Σ a_k δD_k/D_k`.
pub(super) struct Operator {
    pub divergence: Value,
    /// The terms of each `δD_k`, as the line, if any, and its coefficient.
    pub variations: Vec<Vec<(Option<usize>, Value)>>,
}

impl Operator {
    fn new(divergence: Value, variations: Vec<PropagatorForm>) -> Self {
        let lines = variations.len();
        let sparse = |form: PropagatorForm| {
            let terms = form.into_iter().enumerate().filter(|term| term.1 != Value::ZERO);
            terms.map(|(line, value)| ((line < lines).then_some(line), value)).collect()
        };
        Operator { divergence, variations: variations.into_iter().map(sparse).collect() }
    }

    /// Calls `term(integral, n, c)` for each term `n·c × integral`. Only the seed recurs.
    #[inline]
    pub fn terms(&self, seed: Indices, mut term: impl FnMut(Indices, i64, Value)) {
        term(seed, 1, self.divergence);
        for (k, variation) in self.variations.iter().enumerate().filter(|(k, _)| seed.0[*k] != 0) {
            let raised = seed.shifted(k, 1);
            for &(line, value) in variation {
                term(line.map_or(raised, |l| raised.shifted(l, -1)), -i64::from(seed.0[k]), value);
            }
        }
    }

    pub fn apply(&self, tape: &mut Tape, seed: Indices) -> IntegralSum {
        let mut terms = Vec::new();
        self.terms(seed, |integral, n, value| terms.push((integral, [tape.int(n), value])));
        collect(tape, terms)
    }
}

/// `Σ weight × form`.
fn combine(tape: &mut Tape, length: usize, parts: &[(Value, PropagatorForm)]) -> PropagatorForm {
    let entry = |l: usize| {
        let pairs = parts.iter().map(|(weight, form)| [*weight, form[l]]);
        tape.dot(&pairs.collect::<SmallVec<[_; 8]>>())
    };
    (0..length).map(entry).collect()
}

impl<'a> Kinematics<'a> {
    pub fn new(family: &'a Family, point: Vec<Value>, parameters: usize) -> Self {
        Kinematics { family, point, parameters, deformation: None }
    }

    /// From now on these linear lines are deformed.
    pub fn deform(&mut self, tape: &mut Tape, lines: Sector) -> Result<()> {
        let (family, count, x) =
            (self.family, self.family.lines(), self.point[self.point.len() - 2]);
        let square = |line: usize| lines.has(line).then(|| family.deformation(line)).transpose();
        let (squares, mut matrix): (Vec<_>, _) =
            ((0..count).map(square).collect::<Result<_>>()?, vec![]);
        // Each row states `D + x (Σ c D + c₀) = D(x)`, and they are solved for the D.
        for (line, square) in squares.iter().enumerate() {
            let mut unit = vec![Value::ZERO; count + 1];
            unit[line] = Value::ONE;
            let mut parts = vec![(Value::ONE, unit.clone())];
            for [u, v] in square.iter() {
                parts.push((x, self.product(tape, u, v)?));
            }
            let form = combine(tape, count + 1, &parts);
            matrix.push([&form[..count], &unit[..count], &[tape.neg(form[count])]].concat());
        }
        gauss_jordan(tape, &mut matrix)?;
        let undeformed = matrix.into_iter().map(|mut row| row.split_off(count)).collect();
        let typical = family.deformed(lines, &TYPICAL_X.into())?;
        self.deformation = Some(Deformation { squares, undeformed, typical });
        Ok(())
    }

    /// `Σ weights × lines + rest` for the family's own lines, in terms of the propagators.
    pub fn form(
        &self,
        tape: &mut Tape,
        (weights, rest): &(Vec<Rational>, Affine),
    ) -> Result<PropagatorForm> {
        let mut form: PropagatorForm =
            weights.iter().map(|w| tape.rational(w)).collect::<Result<_>>()?;
        let constant = tape.combination(rest, &self.point)?;
        let Some(Deformation { undeformed, .. }) = &self.deformation else {
            form.push(constant);
            return Ok(form);
        };
        let mut parts: Vec<_> = form.into_iter().zip(undeformed.iter().cloned()).collect();
        parts.push((constant, [vec![Value::ZERO; weights.len()], vec![Value::ONE]].concat()));
        Ok(combine(tape, weights.len() + 1, &parts))
    }

    /// The scalar product of two momenta, in terms of the propagators.
    pub fn product(&self, tape: &mut Tape, u: &Momentum, v: &Momentum) -> Result<PropagatorForm> {
        self.form(tape, &self.family.product(u, v))
    }

    fn added_square(&self, line: usize) -> Option<&[Momentum; 2]> {
        self.deformation.as_ref()?.squares[line].as_ref()
    }

    /// The terms of each line's change, from `δ(u·v) = δu·v + u·δv`.
    fn gradients(&self, tape: &mut Tape) -> Result<Vec<Vec<Gradient>>> {
        let (family, mut all) = (self.family, Vec::new());
        for (line, own) in family.propagators.iter().enumerate() {
            let added =
                self.added_square(line).map(|pair| (self.point[self.point.len() - 2], pair));
            let mut terms = Vec::new();
            for (factor, [u, v]) in own.products.iter().map(|pair| (Value::ONE, pair)).chain(added)
            {
                let sides = match u == v {
                    true => vec![(u.iter().map(|c| Rational::from(c * 2)).collect(), v)],
                    false => vec![(u.clone(), v), (v.clone(), u)],
                };
                for (weights, other) in sides {
                    let product = |b: usize| self.product(tape, other, &family.momentum(b));
                    let products = (0..family.momenta.len()).map(product).collect::<Result<_>>()?;
                    terms.push(Gradient { factor, weights, products });
                }
            }
            all.push(terms);
        }
        Ok(all)
    }

    /// The `δD_k` that some moves cause.
    fn variations(
        &self,
        tape: &mut Tape,
        gradients: &[Vec<Gradient>],
        moves: &[Move],
    ) -> Result<Vec<PropagatorForm>> {
        let mut all = Vec::new();
        for terms in gradients {
            let mut parts = Vec::new();
            for Gradient { factor, weights, products } in terms {
                for &(a, weight, b) in moves.iter().filter(|(a, ..)| weights[*a] != 0) {
                    let weight = tape.combination(&weights[a..=a], &[weight])?;
                    parts.push((tape.mul(weight, *factor), products[b].clone()));
                }
            }
            all.push(combine(tape, self.family.lines() + 1, &parts));
        }
        Ok(all)
    }

    fn gram(&self, tape: &mut Tape) -> Result<Vec<Vec<Value>>> {
        let row =
            |row: &Vec<Affine>| row.iter().map(|g| tape.combination(g, &self.point)).collect();
        self.family.gram.iter().map(row).collect()
    }

    /// The changes of the external momenta that keep their products: rotations and, if the Gram
    /// determinant vanishes, shifts along a vector that is orthogonal to all of them.
    fn isometries(&self, tape: &mut Tape) -> Result<Vec<Vec<Move>>> {
        let (mut gram, first, mut all) = (self.gram(tape)?, self.family.loops, Vec::new());
        let count = gram.len();
        for (a, b) in (0..count).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let turn = |i: usize| {
                [(first + i, gram[i][a], first + b), (first + i, tape.neg(gram[i][b]), first + a)]
            };
            all.push((0..count).flat_map(turn).collect());
        }
        let pivots = gauss_jordan(tape, &mut gram)?;
        for free in (0..count).filter(|column| !pivots.contains(column)) {
            let null = pivots
                .iter()
                .zip(&gram)
                .map(|(&j, row)| (row[free], j))
                .chain([(Value::MINUS_ONE, free)]);
            all.extend(
                (0..count).map(|i| null.clone().map(|(c, j)| (first + i, c, first + j)).collect()),
            );
        }
        Ok(all)
    }

    /// The Lorentz identities, then those of integration by parts, `∂/∂k_a · q_b`.
    /// Rotations follow from the latter, but only with wider seeds.
    pub fn identities(&self, tape: &mut Tape) -> Result<Vec<Operator>> {
        let (family, loops, mut all) = (self.family, self.family.loops, Vec::new());
        let gradients = self.gradients(tape)?;
        for moves in self.isometries(tape)? {
            all.push(Operator::new(Value::ZERO, self.variations(tape, &gradients, &moves)?));
        }
        let eps = tape.inputs()[tape.inputs().len() - 1];
        let dimension =
            tape.combination(&[family.dimension.clone(), (-2).into()], &[Value::ONE, eps])?;
        for (a, b) in (0..family.momenta.len()).flat_map(|b| (0..loops).map(move |a| (a, b))) {
            let divergence = if a == b { dimension } else { Value::ZERO };
            all.push(Operator::new(
                divergence,
                self.variations(tape, &gradients, &[(a, Value::ONE, b)])?,
            ));
        }
        Ok(all)
    }

    /// `∂/∂x_v`. The external momenta move by `δp_i = Σ X_ji p_j`, where `G X = ½ ∂G/∂x_v`.
    pub fn derivative(&self, tape: &mut Tape, v: usize) -> Result<Operator> {
        let (family, count) = (self.family, self.family.externals());
        let mut matrix = self.gram(tape)?;
        for (values, row) in matrix.iter_mut().zip(&family.gram) {
            for product in row {
                values.push(tape.rational(&Rational::from(&product[v] / 2))?);
            }
        }
        let pivots = gauss_jordan(tape, &mut matrix)?;
        if matrix[pivots.len()..].iter().flatten().any(|&value| value != Value::ZERO) {
            let cause = error!(
                Unsupported,
                "the Gram determinant of the external momenta vanishes identically, and no change \
                 of them varies {}; state the family with fewer external momenta",
                family.variables[v]
            );
            return Err(cause.mended_by(Retry::Flow));
        }
        let mut moves = Vec::new();
        for (row, j) in matrix.iter().zip(pivots) {
            moves.extend((0..count).map(|i| (family.loops + i, row[count + i], family.loops + j)));
        }
        let gradients = self.gradients(tape)?;
        let mut variations = self.variations(tape, &gradients, &moves)?;
        for (form, line) in variations.iter_mut().zip(&family.propagators) {
            let constant = &mut form[family.lines()];
            *constant =
                tape.combination(&[1.into(), -line.mass[v].clone()], &[*constant, Value::ONE])?;
        }
        for line in (0..family.lines()).filter(|_| v + 1 == family.variables.len()) {
            if let Some([p, q]) = self.added_square(line) {
                variations[line] = self.product(tape, p, q)?;
            }
        }
        Ok(Operator::new(Value::ZERO, variations))
    }

    /// `Σ m² ∂/∂m²` over the squared masses that are numbers.
    pub fn mass_scaling(&self, tape: &mut Tape) -> Result<Operator> {
        let mut variations = Vec::new();
        for line in &self.family.propagators {
            let mut form = vec![Value::ZERO; self.family.lines()];
            form.push(tape.rational(&-line.mass[self.family.variables.len()].clone())?);
            variations.push(form);
        }
        Ok(Operator::new(Value::ZERO, variations))
    }
}

/// Brings the leading square of a matrix to reduced echelon form, and gives the pivots' columns.
fn gauss_jordan(tape: &mut Tape, matrix: &mut [Vec<Value>]) -> Result<Vec<usize>> {
    let mut pivots = Vec::new();
    for column in 0..matrix.len() {
        let k = pivots.len();
        let Some(place) = (k..matrix.len()).find(|&r| matrix[r][column] != Value::ZERO) else {
            continue;
        };
        matrix.swap(k, place);
        let (length, scale) = (matrix[k].len(), tape.recip(matrix[k][column])?);
        matrix[k] = combine(tape, length, &[(scale, matrix[k].clone())]);
        for r in (0..matrix.len()).filter(|&r| r != k) {
            let parts =
                [(Value::ONE, matrix[r].clone()), (tape.neg(matrix[r][column]), matrix[k].clone())];
            matrix[r] = combine(tape, length, &parts);
        }
        pivots.push(column);
    }
    Ok(pivots)
}
