//! Greatest common divisors and square-free parts of multivariate polynomials.

use super::Poly;
use super::image::Image;
use rug::Integer;

/// The heuristic gives way to the remainder sequence when its integers would pass this size.
const HEURISTIC_BITS: usize = 1 << 25;

impl Poly {
    /// The greatest common divisor over the integers, with a positive leading coefficient.
    pub fn gcd(&self, other: &Poly) -> Poly {
        let ((m, a), (n, b)) = (self.clone().primitive(), other.clone().primitive());
        primitive_gcd(a, b).scaled(&m.gcd(&n))
    }

    /// The primitive gcd of the coefficients of the powers of `x_v`.
    pub fn content_in(&self, v: usize) -> Poly {
        let mut parts = self.coefficients_in(v);
        parts.retain(|part| !part.is_zero());
        parts.sort_by_key(Poly::len);
        let mut content = Poly::zero(self.nvars());
        for part in parts {
            content = primitive_gcd(content, part.primitive().1);
            if content.is_one() {
                break;
            }
        }
        content
    }

    /// Coprime, primitive, square-free polynomials and their multiplicities, whose product is the
    /// primitive part. All irreducible factors of one of them depend on the same variables.
    pub fn square_free(&self) -> Vec<(Poly, u32)> {
        let mut parts = Vec::new();
        for piece in split_by_variables(self.clone().primitive().1) {
            match (0..piece.nvars()).find(|&v| piece.depends_on(v)) {
                Some(v) if !Image::of(&piece).is_square_free() => yun(piece, v, &mut parts),
                _ => parts.push((piece, 1)),
            }
        }
        parts
    }

    /// `self / divisor`, where the divisor is known to be a factor.
    pub fn cofactor(&self, divisor: &Poly) -> Poly {
        self.div_exact(divisor).expect("a known factor divides")
    }
}

/// Non-constant factors, none of which has a content in any of its variables.
fn split_by_variables(poly: Poly) -> Vec<Poly> {
    let mut pieces = vec![poly];
    pieces.retain(|piece| !piece.is_constant());
    for v in 0..pieces.first().map_or(0, Poly::nvars) {
        for k in 0..pieces.len() {
            if pieces[k].total_degree() > 1 && pieces[k].depends_on(v) {
                let content = pieces[k].content_in(v);
                if !content.is_one() {
                    pieces[k] = pieces[k].cofactor(&content);
                    pieces.push(content);
                }
            }
        }
    }
    pieces
}

/// Yun's square-free decomposition of a polynomial without content in `x_v`.
fn yun(poly: Poly, v: usize, parts: &mut Vec<(Poly, u32)>) {
    let slope = poly.derivative(v);
    let repeated = poly.gcd(&slope);
    let (mut rest, mut slope) = (poly.cofactor(&repeated), slope.cofactor(&repeated));
    let mut multiplicity = 1;
    while !rest.is_constant() {
        let difference = &slope - &rest.derivative(v);
        let part = rest.gcd(&difference);
        (rest, slope) = (rest.cofactor(&part), difference.cofactor(&part));
        if !part.is_constant() {
            parts.push((part, multiplicity));
        }
        multiplicity += 1;
    }
}

fn primitive_gcd(a: Poly, b: Poly) -> Poly {
    let nvars = a.nvars();
    if a.is_zero() || a == b {
        return b;
    }
    if b.is_zero() {
        return a;
    }
    if a.len() == 1 || b.len() == 1 {
        let lowest = |v| a.terms().chain(b.terms()).map(|(e, _)| e[v]).min().unwrap_or(0);
        let monomial: Vec<u16> = (0..nvars).map(lowest).collect();
        return Poly::from_terms(nvars, [(monomial, Integer::from(1))]);
    }
    let degree = Image::of(&a).common_degree(&Image::of(&b));
    if degree == 0 {
        return Poly::one(nvars);
    }
    for (small, large) in [(&a, &b), (&b, &a)] {
        if small.total_degree() == degree && large.div_exact(small).is_some() {
            return small.clone();
        }
    }
    if let Some(v) = (0..nvars).find(|&v| a.depends_on(v) != b.depends_on(v)) {
        return primitive_gcd(a.content_in(v), b.content_in(v));
    }
    heuristic(&a, &b).unwrap_or_else(|| remainder_sequence(a, b))
}

/// Char, Geddes and Gonnet: the gcd's value at a large integer ξ has its coefficients as digits.
/// With ξ above twice the smaller height, a candidate that divides both is the gcd.
fn heuristic(a: &Poly, b: &Poly) -> Option<Poly> {
    let nvars = a.nvars();
    let ((m, a), (n, b)) = (a.clone().primitive(), b.clone().primitive());
    let content = m.gcd(&n);
    if a.is_zero() || b.is_zero() {
        return Some((&a + &b).scaled(&content));
    }
    if a.is_constant() || b.is_constant() {
        return Some(Poly::constant(nvars, content));
    }
    let v = (0..nvars).find(|&v| a.depends_on(v) || b.depends_on(v))?;
    let digits = |v| a.degree(v).max(b.degree(v)) + 1;
    let mut bits = a.height().min(b.height()) + 6;
    for _ in 0..5 {
        if (0..nvars).map(digits).fold(bits as usize, usize::saturating_mul) > HEURISTIC_BITS {
            return None;
        }
        let xi = (Integer::from(1) << bits) + (2 * bits + 1);
        let value = heuristic(&value_at(&a, v, &xi), &value_at(&b, v, &xi))?;
        let candidate = from_digits(&value, v, &xi).primitive().1;
        if a.div_exact(&candidate).is_some() && b.div_exact(&candidate).is_some() {
            return Some(candidate.scaled(&content));
        }
        bits += bits / 4 + 7;
    }
    None
}

fn value_at(poly: &Poly, v: usize, xi: &Integer) -> Poly {
    poly.substitute(v, &Poly::constant(poly.nvars(), xi))
}

/// Reads each coefficient's balanced digits in base ξ as those of the powers of `x_v`.
fn from_digits(value: &Poly, v: usize, xi: &Integer) -> Poly {
    let mut terms = Vec::new();
    for (e, c) in value.terms() {
        let (mut monomial, mut rest) = (e.to_vec(), c.clone());
        while rest != 0 {
            let (quotient, digit) = rest.div_rem_round(xi.clone());
            terms.push((monomial.clone(), digit));
            monomial[v] += 1;
            rest = quotient;
        }
    }
    Poly::from_terms(value.nvars(), terms)
}

/// The primitive pseudo-remainder sequence: slow, but it cannot fail.
fn remainder_sequence(a: Poly, b: Poly) -> Poly {
    let nvars = a.nvars();
    let shared = (0..nvars).filter(|&v| a.depends_on(v) && b.depends_on(v));
    let Some(v) = shared.min_by_key(|&v| a.degree(v).max(b.degree(v))) else {
        return Poly::one(nvars);
    };
    let (m, n) = (a.content_in(v), b.content_in(v));
    let (mut a, mut b) = (a.cofactor(&m), b.cofactor(&n));
    while !b.is_zero() {
        let lead = b.coefficients_in(v).swap_remove(b.degree(v));
        while !a.is_zero() && a.degree(v) >= b.degree(v) {
            let top = a.coefficients_in(v).swap_remove(a.degree(v));
            let shift = Poly::variable(nvars, v).pow((a.degree(v) - b.degree(v)) as u32);
            a = &(&a * &lead) - &(&(&top * &shift) * &b);
        }
        if !a.is_zero() {
            a = a.cofactor(&a.content_in(v)).primitive().1;
        }
        std::mem::swap(&mut a, &mut b);
    }
    &a * &primitive_gcd(m, n)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_find_a_planted_factor() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let [a, g] = [0; 2].map(|_| Poly::random(&mut rng, 3, 3, 2).primitive().1);
            // a and a·h + 1 are coprime.
            let b = &(&a * &Poly::random(&mut rng, 3, 2, 1)) + &Poly::one(3);
            let (a, b) = (&a * &g, (&b * &g).primitive().1);
            if b.is_zero() {
                continue;
            }
            assert_eq!(a.gcd(&b), g, "{a:?} {b:?}");
            assert_eq!(heuristic(&a, &b).as_ref(), Some(&g), "{a:?} {b:?}");
            assert_eq!(remainder_sequence(a, b), g);
        }
    }

    #[test]
    fn quadratics_share_a_root_or_none() {
        let linear = |c: i32| &Poly::variable(1, 0) + &Poly::constant(1, c);
        let quadratic = |a, b| &linear(a) * &linear(b);
        assert_eq!(quadratic(2, -3).gcd(&quadratic(5, 2)), linear(2));
        assert_eq!(quadratic(2, -3).gcd(&quadratic(5, 3)), Poly::one(1));
    }

    #[test]
    fn square_free_parts_multiply_back() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let powers = (1..=3).map(|k| Poly::random(&mut rng, 3, 2, 1).pow(k));
            let poly = powers.fold(Poly::one(3), |p, q| &p * &q).primitive().1;
            let parts = poly.square_free();
            assert_eq!(parts.iter().fold(Poly::one(3), |p, (q, k)| &p * &q.pow(*k)), poly);
            let radical = parts.iter().fold(Poly::one(3), |p, (q, _)| &p * q);
            assert!(Image::of(&radical).is_square_free(), "{poly:?}");
        }
    }
}
