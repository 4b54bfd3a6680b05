//! Divergences that the dimension does not regulate, from the Newton polytope of `U + F`.
//!
//! An integral is `∫ x^(a−1) (U + F)^(−d/2) dx`. A facet `w·α ≥ c` of the polytope of the exponents α
//! gives poles where `w·a − c d/2` is 0, −1, …. With c = 0 that holds for every d: these are the rapidity
//! divergences. A coordinate plane is harmless, since its pole cancels against `1/Γ(a)`.

use super::span::{Span, add_multiple};
use rug::{Integer, Rational};

type Vector = Vec<Rational>;

/// A normal w with `w·α ≥ 0` for all points so far, and the set of those for which that is 0.
type Facet = (Vector, Integer);

pub(super) fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter().zip(b).map(|(x, y)| Rational::from(x * y)).sum()
}

/// Adds to a vector the multiple of another that makes it orthogonal to a point.
fn project(vector: &mut Vector, along: &Vector, point: &Vector) {
    let factor = -dot(vector, point) / dot(along, point);
    add_multiple(vector, &factor, along);
}

/// The facets of the cone that the points span, by Motzkin's method of double description. There are none
/// if the points lie in a plane through the origin.
fn facets(points: &[Vector], size: usize) -> Option<Vec<Facet>> {
    let unit = |k: usize| (0..size).map(|j| u8::from(j == k).into()).collect();
    let (mut free, mut facets): (Vec<Vector>, Vec<Facet>) = ((0..size).map(unit).collect(), vec![]);
    for (number, point) in (0..).zip(points) {
        if let Some(place) = free.iter().position(|w| dot(w, point) != 0) {
            let mut new = free.swap_remove(place);
            if dot(&new, point) < 0 {
                new.iter_mut().for_each(|c| *c *= -1);
            }
            let others = free.iter_mut().chain(facets.iter_mut().map(|facet| &mut facet.0));
            others.for_each(|w| project(w, &new, point));
            facets.push((new, (Integer::from(1) << number) - 1));
        }
        let side =
            |sign| facets.iter().filter(move |facet| dot(&facet.0, point).cmp0() as i8 == sign);
        let (above, mut joined): (Vec<_>, Vec<Facet>) = (side(1).collect(), Vec::new());
        for (below, above) in side(-1).flat_map(|a| above.iter().map(move |b| (a, b))) {
            // Two facets meet in a ridge if no third one has all the points that they share.
            let shared = Integer::from(&below.1 & &above.1);
            if facets.iter().filter(|f| Integer::from(&f.1 & &shared) == shared).count() == 2 {
                let mut normal = below.0.clone();
                project(&mut normal, &above.0, point);
                joined.push((normal, shared));
            }
        }
        facets.retain(|facet| dot(&facet.0, point) >= 0);
        facets.extend(joined);
        for facet in facets.iter_mut().filter(|facet| dot(&facet.0, point) == 0) {
            facet.1.set_bit(number, true);
        }
    }
    free.is_empty().then_some(facets)
}

/// The normals w of the polytope's facets with c = 0, for exponents of so many parameters. There are
/// none if the whole polytope lies in such a plane.
pub(super) fn normals_free_of_dimension(exponents: &[Vector], size: usize) -> Option<Vec<Vector>> {
    // The facet of the cone is one of the polytope if its points span as many dimensions.
    let is_whole = |(_, holds): &Facet| {
        let mut span = Span::default();
        for (_, point) in (0..).zip(exponents).filter(|(number, _)| holds.get_bit(*number)) {
            _ = span.insert(&[&point[..], &[1.into()]].concat());
        }
        span.rank() == size
    };
    Some(facets(exponents, size)?.into_iter().filter(is_whole).map(|facet| facet.0).collect())
}

/// Whether the polytope has such a facet that is not a coordinate plane.
pub(super) fn has_unregulated_facet(exponents: &[Vector], size: usize) -> bool {
    normals_free_of_dimension(exponents, size)
        .is_none_or(|all| all.iter().flatten().any(|c| *c < 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_unregulated(exponents: &[[u8; 3]]) -> bool {
        let points: Vec<Vector> = exponents.iter().map(|e| e.map(Rational::from).into()).collect();
        has_unregulated_facet(&points, 3)
    }

    /// The parameters are those of `k² − m²`, `k·n − Δ` and `k·n̄ − Δ̄`, for light-like n and n̄.
    #[test]
    fn a_massive_line_between_light_like_ones_is_not_regulated() {
        let [u, mass, delta, other, cusp] = [[1, 0, 0], [2, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]];
        assert!(!is_unregulated(&[u, delta, other, cusp]));
        assert!(is_unregulated(&[u, mass, cusp]));
        assert!(is_unregulated(&[u, mass, delta, cusp]));
        // With both offsets the mass changes no scaling, and the massless sunrise has no such facet.
        assert!(!is_unregulated(&[u, mass, delta, other, cusp]));
        assert!(!is_unregulated(&[[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]]));
    }
}
