//! Arithmetic that records itself, so that one elimination can be replayed at many points.
//!
//! A value stands for a rational function of the inputs. It is known by its residues at two
//! random points in two prime fields: values whose residues agree are one value, which finds
//! every zero and every common subexpression.

use super::lanes::MAX_TERMS;
use super::{Field, Poly, UnitCost};
use crate::error::{Result, Retry, error};
use crate::number::Gaussian;
use rug::Rational;
use rustc_hash::FxHashMap;

/// A function on a [`Tape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Value(pub(super) u32);

impl Value {
    pub const ZERO: Value = Value(0);
    pub const ONE: Value = Value(1);
    pub const MINUS_ONE: Value = Value(2);
}

/// A value that depends on no other.
#[derive(Clone, Debug)]
pub(super) enum Leaf {
    Input(usize),
    Constant(Rational),
    ImaginaryUnit,
}

#[derive(Clone, Copy)]
pub(super) enum TapeNode {
    /// An index into `leaves`.
    Leaf(u32),
    /// The sum of the products in this range of `terms`.
    Dot(u32, u32),
    Recip(Value),
}

#[derive(Clone)]
pub(crate) struct Tape {
    pub(super) nodes: Vec<TapeNode>,
    pub(super) terms: Vec<[Value; 2]>,
    pub(super) leaves: Vec<Leaf>,
    fields: [Field; 2],
    inputs: Vec<Value>,
    residues: Vec<[u64; 2]>,
    known: FxHashMap<[u64; 2], Value>,
}

impl Tape {
    /// The fields that no tape records in, so that its residues can confirm what they give.
    pub fn other_fields() -> impl Iterator<Item = Field> {
        Field::all().skip(2)
    }

    pub fn new(inputs: usize) -> Self {
        let mut tape = Tape {
            nodes: Vec::new(),
            terms: Vec::new(),
            leaves: Vec::new(),
            fields: [0, 1].map(Field::nth),
            inputs: Vec::new(),
            residues: Vec::new(),
            known: FxHashMap::default(),
        };
        for n in [0, 1, -1] {
            tape.int(n);
        }
        let mut rng = fastrand::Rng::with_seed(0x7a9e);
        for k in 0..inputs {
            let residues = tape.fields.map(|field| field.random(&mut rng));
            let input = tape.leaf(residues, || Leaf::Input(k));
            tape.inputs.push(input);
        }
        tape
    }

    pub fn inputs(&self) -> &[Value] {
        &self.inputs
    }

    /// The field of [`Tape::residue`].
    #[inline]
    pub fn field(&self) -> Field {
        self.fields[0]
    }

    /// The value at the first random point.
    #[inline]
    pub fn residue(&self, value: Value) -> u64 {
        self.residues[value.0 as usize][0]
    }

    /// About the memory in use.
    pub fn bytes(&self) -> usize {
        8 * self.terms.len() + 72 * self.nodes.len()
    }

    fn record(&mut self, residues: [u64; 2], node: impl FnOnce(&mut Tape) -> TapeNode) -> Value {
        let next = Value(self.nodes.len() as u32);
        let value = *self.known.entry(residues).or_insert(next);
        if value == next {
            let node = node(self);
            self.nodes.push(node);
            self.residues.push(residues);
        }
        value
    }

    fn leaf(&mut self, residues: [u64; 2], leaf: impl FnOnce() -> Leaf) -> Value {
        self.record(residues, |tape| {
            tape.leaves.push(leaf());
            TapeNode::Leaf(tape.leaves.len() as u32 - 1)
        })
    }

    pub fn int(&mut self, n: i64) -> Value {
        self.leaf(self.fields.map(|field| field.int(n)), || Leaf::Constant(n.into()))
    }

    pub fn rational(&mut self, x: &Rational) -> Result<Value> {
        // A multiple of the prime would pass for zero in the decisions taken on this tape.
        match self.fields.map(|field| field.rational(x).filter(|&r| r != 0 || *x == 0)) {
            [Some(a), Some(b)] => Ok(self.leaf([a, b], || Leaf::Constant(x.clone()))),
            _ => Err(error!(Unsupported, "the number {x} holds one of the reducer's primes")),
        }
    }

    fn imaginary_unit(&mut self) -> Value {
        self.leaf(self.fields.map(Field::imaginary_unit), || Leaf::ImaginaryUnit)
    }

    pub fn gaussian(&mut self, z: &Gaussian) -> Result<Value> {
        let (re, im, i) = (self.rational(&z.re)?, self.rational(&z.im)?, self.imaginary_unit());
        Ok(self.dot(&[[re, Value::ONE], [im, i]]))
    }

    /// `Σ a·b` over the pairs.
    pub fn dot(&mut self, pairs: &[[Value; 2]]) -> Value {
        if pairs.len() > MAX_TERMS {
            let parts = pairs.chunks(MAX_TERMS).map(|part| [self.dot(part), Value::ONE]);
            let parts: Vec<_> = parts.collect();
            return self.dot(&parts);
        }
        let residues = [0, 1].map(|k| {
            let residue = |value: Value| self.residues[value.0 as usize][k];
            self.fields[k].dot(pairs.iter().map(|&[a, b]| (residue(a), residue(b))))
        });
        self.record(residues, |tape| {
            let start = tape.terms.len() as u32;
            tape.terms.extend(pairs.iter().filter(|pair| !pair.contains(&Value::ZERO)));
            TapeNode::Dot(start, tape.terms.len() as u32)
        })
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        self.dot(&[[a, b]])
    }

    pub fn neg(&mut self, a: Value) -> Value {
        self.mul(a, Value::MINUS_ONE)
    }

    /// `1/a`, which must not be zero.
    pub fn recip(&mut self, a: Value) -> Result<Value> {
        match [0, 1].map(|k| self.fields[k].recip(self.residues[a.0 as usize][k])) {
            [Some(x), Some(y)] => Ok(self.record([x, y], |_| TapeNode::Recip(a))),
            _ => {
                Err(error!(Internal, "a pivot of the reduction vanishes")
                    .mended_by(Retry::WiderSeeds))
            }
        }
    }

    /// `Σ coefficients × values`.
    pub fn combination(&mut self, coefficients: &[Rational], values: &[Value]) -> Result<Value> {
        let used = coefficients.iter().zip(values).filter(|(c, _)| **c != 0);
        let pairs = used.map(|(c, &value)| Ok([self.rational(c)?, value]));
        let pairs: Vec<_> = pairs.collect::<Result<_>>()?;
        Ok(self.dot(&pairs))
    }

    /// A polynomial in the inputs.
    pub fn polynomial(&mut self, poly: &Poly) -> Result<Value> {
        let (mut coefficients, mut monomials) = (Vec::new(), Vec::new());
        for (exponents, c) in poly.terms() {
            let each = (0..poly.nvars()).flat_map(|v| (0..exponents[v]).map(move |_| v));
            monomials.push(each.fold(Value::ONE, |product, v| self.mul(product, self.inputs[v])));
            coefficients.push(Rational::from(c));
        }
        self.combination(&coefficients, &monomials)
    }

    /// Whether `value` is `scale × poly` at both random points.
    pub fn equals(&self, value: Value, scale: &Rational, poly: &Poly) -> bool {
        (0..2).all(|k| {
            let (field, residue) = (self.fields[k], |v: Value| self.residues[v.0 as usize][k]);
            let point: Vec<_> = self.inputs.iter().map(|&input| residue(input)).collect();
            let expected = field.rational(scale).map(|s| field.mul(s, field.eval(poly, &point)));
            expected == Some(residue(value))
        })
    }

    /// The derivatives at the first random point, along a direction in the inputs.
    pub fn derivatives(&self, values: &[Value], direction: &[u64]) -> Vec<u64> {
        let (field, needed) = (self.field(), self.needed(values));
        let mut slopes = vec![0; needed.len()];
        for k in (0..needed.len()).filter(|&k| needed[k]) {
            let slope = |value: Value| slopes[value.0 as usize];
            slopes[k] = match self.nodes[k] {
                TapeNode::Leaf(leaf) => match self.leaves[leaf as usize] {
                    Leaf::Input(v) => direction[v],
                    _ => 0,
                },
                TapeNode::Dot(..) => field.dot(self.operands(k).chunks(2).flat_map(|pair| {
                    [0, 1].map(|side| (slope(pair[side]), self.residue(pair[1 - side])))
                })),
                // (1/a)′ = −a′/a²
                TapeNode::Recip(a) => {
                    field.mul(field.neg(slope(a)), field.pow(self.residues[k][0], 2))
                }
            };
        }
        values.iter().map(|value| slopes[value.0 as usize]).collect()
    }

    /// Which nodes the outputs depend on.
    pub(super) fn needed(&self, outputs: &[Value]) -> Vec<bool> {
        let mut needed = vec![false; outputs.iter().max().map_or(0, |v| v.0 as usize + 1)];
        outputs.iter().for_each(|output| needed[output.0 as usize] = true);
        for k in (0..needed.len()).rev() {
            if needed[k] {
                self.operands(k).iter().for_each(|operand| needed[operand.0 as usize] = true);
            }
        }
        needed
    }

    #[inline]
    pub(super) fn operands(&self, node: usize) -> &[Value] {
        match &self.nodes[node] {
            TapeNode::Leaf(_) => &[],
            TapeNode::Dot(start, end) => self.terms[*start as usize..*end as usize].as_flattened(),
            TapeNode::Recip(operand) => std::slice::from_ref(operand),
        }
    }

    /// The time to record all of this tape again.
    pub fn recording_seconds(&self) -> f64 {
        UnitCost::Recording.seconds(self.nodes.len() + self.terms.len())
    }

    /// Records these values on another tape, where `inputs` take the places of this one's inputs.
    /// It fails if they divide by something that vanishes there.
    pub fn substitute(
        &self,
        values: &[Value],
        inputs: &[Value],
        target: &mut Tape,
    ) -> Result<Vec<Value>> {
        let needed = self.needed(values);
        let (mut images, mut operands) = (vec![Value::ZERO; needed.len()], Vec::new());
        for k in (0..needed.len()).filter(|&k| needed[k]) {
            operands.clear();
            operands.extend(self.operands(k).iter().map(|operand| images[operand.0 as usize]));
            images[k] = match self.nodes[k] {
                TapeNode::Leaf(leaf) => match &self.leaves[leaf as usize] {
                    Leaf::Input(v) => inputs[*v],
                    Leaf::Constant(x) => target.rational(x)?,
                    Leaf::ImaginaryUnit => target.imaginary_unit(),
                },
                TapeNode::Dot(..) => target.dot(operands.as_chunks().0),
                TapeNode::Recip(_) => target.recip(operands[0])?,
            };
        }
        Ok(values.iter().map(|value| images[value.0 as usize]).collect())
    }

    /// The real and imaginary parts for real inputs, which are functions over the rationals.
    pub fn real_and_imaginary(&mut self, values: &[Value]) -> Result<Vec<[Value; 2]>> {
        let needed = self.needed(values);
        let mut conjugates: Vec<_> = (0..needed.len() as u32).map(Value).collect();
        for k in (0..needed.len()).filter(|&k| needed[k]) {
            let operands: Vec<_> =
                self.operands(k).iter().map(|v| conjugates[v.0 as usize]).collect();
            conjugates[k] = match self.nodes[k] {
                TapeNode::Leaf(leaf)
                    if matches!(self.leaves[leaf as usize], Leaf::ImaginaryUnit) =>
                {
                    self.neg(conjugates[k])
                }
                _ if operands == self.operands(k) => continue,
                TapeNode::Recip(_) => self.recip(operands[0])?,
                _ => self.dot(operands.as_chunks().0),
            };
        }
        let half = self.rational(&(1, 2).into())?;
        let half_i = self.gaussian(&Gaussian::new(0, (1, 2)))?;
        let minus_half_i = self.neg(half_i);
        let parts = |&value: &Value| {
            let conjugate = conjugates[value.0 as usize];
            let re = self.dot(&[[value, half], [conjugate, half]]);
            [re, self.dot(&[[value, minus_half_i], [conjugate, half_i]])]
        };
        Ok(values.iter().map(parts).collect())
    }
}
