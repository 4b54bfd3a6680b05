//! The roots of a polynomial, to the few digits that planning a path needs.

use crate::number::C64;

/// Roots beyond this modulus have no effect on a path of length 1.
const FAR: f64 = 1e4;

/// Reports the roots of `Σ coefficients[k] τ^k`, smallest first, and uses the coefficients up.
///
/// Laguerre's iteration from 0 finds the smallest root, and dividing that out is stable. So each
/// simple root has a small *relative* error, however near 0 it is.
pub(crate) fn find_roots(mut coefficients: &mut [C64], mut report: impl FnMut(C64)) {
    while let [lower @ .., top] = coefficients {
        let degree = lower.len();
        if degree == 0 {
            return;
        }
        if *top != C64::ZERO {
            let Some(root) = smallest_root(coefficients) else { return };
            report(root);
            // Synthetic division, which leaves the quotient one place up.
            (1..degree).rev().for_each(|k| coefficients[k] += coefficients[k + 1] * root);
            coefficients = &mut coefficients[1..];
        } else {
            coefficients = &mut coefficients[..degree];
        }
    }
}

/// `a/b`, whatever the range of `|b|²`.
pub(crate) fn quotient(a: C64, b: C64) -> C64 {
    let scale = 1.0 / b.l1_norm();
    (a * scale) / (b * scale)
}

/// The principal square root, without trigonometry.
pub(crate) fn square_root(z: C64) -> C64 {
    let scale = z.l1_norm();
    if scale == 0.0 {
        return C64::ZERO;
    }
    let modulus = scale * (z / scale).norm_sqr().sqrt();
    let large = (0.5 * (modulus + z.re.abs())).sqrt();
    let small = z.im.abs() / (2.0 * large);
    let (re, im) = if z.re >= 0.0 { (large, small) } else { (small, large) };
    C64::new(re, if z.im < 0.0 { -im } else { im })
}

fn smallest_root(coefficients: &[C64]) -> Option<C64> {
    if coefficients[0] == C64::ZERO {
        return Some(C64::ZERO);
    }
    let root = match *coefficients {
        [c, b] => -quotient(c, b),
        [c, b, a] => {
            let scale = 1.0 / (b.l1_norm() + a.l1_norm().sqrt() * c.l1_norm().sqrt());
            let (a, b, c) = (a * scale, b * scale, c * scale);
            let root = square_root(b * b - 4.0 * a * c);
            -quotient(2.0 * c, if (b * root.conj()).re >= 0.0 { b + root } else { b - root })
        }
        _ => laguerre(coefficients),
    };
    // For higher degrees the root found is only nearly the smallest.
    (root.l1_norm() < if coefficients.len() > 3 { 1e3 * FAR } else { FAR }).then_some(root)
}

fn laguerre(coefficients: &[C64]) -> C64 {
    let degree = (coefficients.len() - 1) as f64;
    // The smallest root is between half of this radius and `degree` times it.
    let lowest = coefficients[0].l1_norm().log2();
    let bound = |(k, c): (usize, &C64)| (lowest - c.l1_norm().log2()) / k as f64;
    let radius =
        coefficients.iter().enumerate().skip(1).map(bound).fold(f64::INFINITY, f64::min).exp2();
    let mut x = C64::ZERO;
    for iteration in 1..=80 {
        let ([mut value, mut slope, mut curve], mut bound) = ([C64::ZERO; 3], 0.0);
        for &c in coefficients.iter().rev() {
            (curve, slope, value) =
                (curve * x + slope * radius, slope * x + value * radius, value * x + c);
            bound = bound * x.l1_norm() + c.l1_norm();
        }
        if value.l1_norm() <= 4e-16 * bound {
            break;
        }
        let g = quotient(slope, value);
        let h = g * g - 2.0 * quotient(curve, value);
        let root = square_root((degree - 1.0) * (degree * h - g * g));
        let larger = if (g * root.conj()).re >= 0.0 { g + root } else { g - root };
        let mut step = quotient(degree.into(), larger);
        if !(0.0..2.0 * degree).contains(&step.l1_norm()) {
            step = C64::from_polar(1.0, f64::from(iteration));
        }
        // A shortened step now and then breaks the rare cycles.
        x -= step * radius * if iteration % 10 == 0 { 0.6 } else { 1.0 };
        if step.l1_norm() * radius < 1e-7 * x.l1_norm() && iteration % 10 != 0 {
            break;
        }
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_of_very_different_sizes_keep_their_relative_accuracy() {
        let rng = &mut fastrand::Rng::with_seed(3);
        for case in 0..3000 {
            let spread = [1.0, 3.0, 40.0][case % 3];
            let mut root = || {
                let angle = if rng.bool() { 6.3 * rng.f64() } else { 0.0 };
                C64::from_polar(10f64.powf(1.0 - spread * rng.f64()), angle)
            };
            let roots: Vec<_> = (0..1 + case % 7).map(|_| root()).collect();
            let mut poly = vec![C64::ONE];
            for root in &roots {
                poly.insert(0, C64::ZERO);
                (1..poly.len()).for_each(|k| poly[k - 1] = poly[k - 1] - poly[k] * root);
            }
            let mut found = Vec::new();
            find_roots(&mut poly, |root| found.push(root));
            for root in &roots {
                let near = |x: &C64| (x - root).norm() < 1e-6 * root.norm();
                assert!(found.iter().any(near), "{roots:?} gave {found:?}");
            }
        }
    }
}
