//! Whether equations that are still on a tape obey `∂_a A_b + A_b A_a = ∂_b A_a + A_a A_b`.
//!
//! The condition is tested at the tape's random point, for two random directions a and b in the
//! variables, on a random vector. That takes two passes over the tape, and no reconstruction.

use super::frame::ReductionFrame;
use super::indices::Indices;
use super::reducer::Reduced;

/// `reduced` has for each variable of the family the derivatives of all masters.
pub(super) fn is_integrable(
    frame: &ReductionFrame,
    reduced: &Reduced,
    masters: &[Indices],
) -> bool {
    let (field, mut rng) = (reduced.tape.field(), fastrand::Rng::with_seed(0x1e7));
    let (size, variables) = (masters.len(), frame.kinematics.family.variables.len());
    let mut random = |length| (0..length).map(|_| field.random(&mut rng)).collect::<Vec<_>>();
    let (a, b, vector) = (random(variables), random(variables), random(size));
    // Σ_v direction_v M_v × vector, for elements in the order of variable, row and column.
    let apply = |elements: &[u64], direction: &[u64], vector: &[u64]| {
        let mut image = vec![0; size];
        for (k, row) in elements.chunks(size).enumerate() {
            let product = field.dot(row.iter().copied().zip(vector.iter().copied()));
            image[k % size] = field.mul_add(direction[k / size], product, image[k % size]);
        }
        image
    };
    let elements = reduced.residues().concat();
    let side = |a: &[u64], b: &[u64]| {
        let mut sum = apply(&derivatives(frame, reduced, masters, a), b, &vector);
        field.add_multiple(&mut sum, 1, &apply(&elements, b, &apply(&elements, a, &vector)));
        sum
    };
    side(&a, &b) == side(&b, &a)
}

/// The derivatives of all matrix elements along a direction in the family's variables.
///
/// The variable that is set to 1 is no input of the tape. Euler's relation for an element f of
/// degree n gives its derivative: `∂f/∂x_unit = n f − Σ x_v ∂f/∂x_v`, summed over the others.
fn derivatives(
    frame: &ReductionFrame,
    reduced: &Reduced,
    masters: &[Indices],
    direction: &[u64],
) -> Vec<u64> {
    let (tape, field, size) = (&reduced.tape, reduced.tape.field(), masters.len());
    let mut along = direction.to_vec();
    let scaling = frame.unit.map_or(0, |unit| along.remove(unit));
    let point: Vec<_> = tape.inputs().iter().map(|&input| tape.residue(input)).collect();
    field.add_multiple(&mut along, field.neg(scaling), &point);
    // The last input is ε, which stays fixed.
    along.push(0);
    let values = reduced.rows.concat();
    let mut slopes = tape.derivatives(&values, &along);
    for (k, (slope, &value)) in slopes.iter_mut().zip(&values).enumerate() {
        let degree = masters[k % size].weight() - masters[k / size % size].weight() - 1;
        *slope = field.mul_add(field.mul(scaling, field.int(degree)), tape.residue(value), *slope);
    }
    slopes
}
