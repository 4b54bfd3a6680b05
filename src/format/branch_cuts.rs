//! Normal thresholds and prescriptions, written as the original's `branch_cuts.txt` has them.

use crate::algebra::{Poly, cleared, common_denominator, rational_root};
use crate::family::{Affine, Cut, Family, Integral, show_linear};
use crate::system::{Model, Prescription, Provenance};
use rug::Rational;

/// A polynomial that carries `+ i0`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Branch {
    /// Whether it names an unsquared mass. The original wants those last.
    has_masses: bool,
    text: String,
    /// The cut, if the polynomial holds its pseudo-thresholds too.
    factor: Option<Cut>,
}

/// The original's name for the root of a squared mass: `m1` for `m12`, and `m` for `m2`.
pub(super) fn mass_name(variables: &[String], v: usize) -> Option<&str> {
    fn short(name: &str) -> Option<&str> {
        name.strip_suffix(|_| true).filter(|short| short.starts_with('m'))
    }
    let name = short(&variables[v])?;
    let rival =
        |(k, other): (usize, &String)| other == name || (k != v && short(other) == Some(name));
    (!variables.iter().enumerate().any(rival)).then_some(name)
}

/// Whether all denominators carry Feynman's +i0, and so give the thresholds their sides. Cut lines do not.
pub(super) fn has_sides(family: &Family, integrals: &[Integral]) -> bool {
    family.cut_lines.size() == 0
        && family.check_denominators(family.denominators(integrals)).is_ok()
}

/// The text of `branch_cuts.txt`: for a family the thresholds in the sectors of these integrals,
/// and otherwise the system's prescriptions.
pub(super) fn write(model: &Model, integrals: &[Integral]) -> String {
    let mut branches = match &model.family {
        Some(family) if has_sides(family, integrals) => branches(family, integrals),
        _ => prescribed(model),
    };
    branches.dedup_by(|a, b| a.text == b.text);
    let massless = branches.iter().filter(|branch| !branch.has_masses).count();
    let lines: Vec<_> = branches.iter().map(|branch| format!("\n  {}", branch.text)).collect();
    format!(
        "tot-branch: {}\nmassless-branch: {massless}\nbranches: [{}\n]\n",
        lines.len(),
        lines.join(",")
    )
}

fn prescribed(model: &Model) -> Vec<Branch> {
    let (variables, n) = (&model.variables, model.variables.len());
    let root = |v| mass_name(variables, v).map_or(format!("Sqrt[{}]", variables[v]), String::from);
    let names: Vec<String> = variables.iter().cloned().chain((0..n).map(root)).collect();
    let branch = |prescription: &Prescription| Branch {
        has_masses: (0..n).any(|v| prescription.uses_root(v)),
        text: prescription.poly.display(&names),
        factor: None,
    };
    let mut branches: Vec<_> = model.prescriptions.iter().map(branch).collect();
    branches.sort_by_key(|branch| branch.has_masses);
    branches
}

/// A family's thresholds, each of the form `invariant − (Σ masses)²` or with that as a factor.
pub(super) fn thresholds(family: &Family, integrals: &[Integral]) -> Vec<(String, Provenance)> {
    let threshold = |Branch { text, factor, .. }| {
        (text, factor.map_or(Provenance::Threshold, Provenance::ThresholdFactor))
    };
    branches(family, integrals).into_iter().map(threshold).collect()
}

fn branches(family: &Family, integrals: &[Integral]) -> Vec<Branch> {
    let cuts = family.cuts(integrals);
    let mut branches: Vec<_> = cuts.iter().filter_map(|cut| branch(family, cut)).collect();
    branches.sort();
    branches.dedup();
    branches
}

fn branch(family: &Family, cut: &Cut) -> Option<Branch> {
    let (variables, roots) = (&family.variables, roots(&cut.masses));
    let mass = |v: usize| mass_name(variables, v);
    let count = variables.len();
    let squares: Vec<_> =
        (0..count).map(|v| mass(v).map_or(variables[v].clone(), |m| format!("{m}^2"))).collect();
    if roots.len() <= 1 {
        let mut form = cut.invariant.clone();
        for (weight, base) in &roots {
            form.iter_mut().zip(base).for_each(|(c, b)| *c -= weight.clone().square() * b);
        }
        let used: Vec<_> = (0..=count).filter(|&v| form[v] != 0).collect();
        // A leg on a mass shell stays on one side of its threshold.
        let is_fixed = |&v: &usize| v == count || family.propagators.iter().any(|p| p.mass[v] != 0);
        let has_masses = used.iter().any(|&v| v < count && mass(v).is_some());
        let moves = used.len() > 1 || !used.iter().all(is_fixed);
        let text = show_linear(&form, &squares);
        return moves.then_some(Branch { has_masses, text, factor: None });
    }
    if let Some(sum) = sum_of_masses(variables, &roots) {
        let text = format!("{}-({sum})^2", show_linear(&cut.invariant, &squares));
        return Some(Branch { has_masses: true, text, factor: None });
    }
    let mut poly = without_roots(&cut.invariant, &roots);
    let has_masses = (0..count).any(|v| mass(v).is_some() && poly.depends_on(v));
    for v in (0..count).filter(|&v| mass(v).is_some()) {
        poly = poly.substitute(v, &Poly::variable(poly.nvars(), v).pow(2));
    }
    let names: Vec<_> = (0..count).map(|v| mass(v).unwrap_or(&variables[v])).collect();
    let factor = Some(cut.clone());
    (!poly.is_constant()).then(|| Branch { has_masses, text: poly.display(&names), factor })
}

/// `Σ √mass` as `Σ weight × √base`, where no two bases differ by the square of a rational.
fn roots(masses: &[Affine]) -> Vec<(Rational, Affine)> {
    let ratio = |mass: &Affine, base: &Affine| {
        let lead = base.iter().position(|c| *c != 0)?;
        let square = Rational::from(&mass[lead] / &base[lead]);
        let agree = mass.iter().zip(base).all(|(m, b)| *m == Rational::from(b * &square));
        rational_root(&square).filter(|_| agree)
    };
    let mut roots = Vec::<(Rational, Affine)>::new();
    for mass in masses {
        match roots.iter_mut().find_map(|(weight, base)| Some((weight, ratio(mass, base)?))) {
            Some((weight, more)) => *weight += more,
            None => roots.push((1.into(), mass.clone())),
        }
    }
    roots
}

/// The sum in terms of unsquared masses, if the original has a name for each.
fn sum_of_masses(variables: &[String], roots: &[(Rational, Affine)]) -> Option<String> {
    let mut names = vec![String::new(); variables.len()];
    let mut form = vec![Rational::new(); variables.len() + 1];
    for (weight, base) in roots {
        let [v] = (0..base.len()).filter(|&v| base[v] != 0).collect::<Vec<_>>()[..] else {
            return None;
        };
        form[v] = rational_root(&base[v])? * weight;
        if let Some(name) = names.get_mut(v) {
            *name = mass_name(variables, v)?.into();
        }
    }
    Some(show_linear(&form, &names))
}

/// The product of `invariant − (Σ ± masses)²` over the signs. Its other factors are the
/// pseudo-thresholds, which lie lower, and so are positive at the threshold.
fn without_roots(invariant: &Affine, roots: &[(Rational, Affine)]) -> Poly {
    let (count, nvars) = (invariant.len() - 1, invariant.len());
    let squares = roots
        .iter()
        .map(|(weight, base)| base.iter().map(|c| weight.clone().square() * c).collect());
    let forms: Vec<Affine> = [invariant.clone()].into_iter().chain(squares).collect();
    let common = common_denominator(forms.iter().flatten());
    let poly = |form: &Affine| {
        let term = |(v, c): (usize, &Rational)| {
            let monomial = if v < count { Poly::variable(nvars, v) } else { Poly::one(nvars) };
            monomial.scaled(&cleared(c, &common))
        };
        Poly::sum(nvars, form.iter().enumerate().map(term).collect())
    };
    // `product` is a polynomial in x = √invariant. Each further mass r makes it f(x + r)·f(x − r).
    let (x, r) = (Poly::variable(nvars + 1, count), Poly::variable(nvars + 1, nvars));
    let halve = |even: Poly, v: usize, square: &Affine| {
        let square = poly(square).renamed(nvars + 1, |v| v);
        let parts = even.coefficients_in(v).into_iter().step_by(2).rev();
        parts.fold(Poly::zero(nvars + 1), |sum, part| &(&sum * &square) + &part)
    };
    let product = forms[1..].iter().fold(x.clone(), |f, square| {
        halve(&f.substitute(count, &(&x + &r)) * &f.substitute(count, &(&x - &r)), nvars, square)
    });
    halve(product, count, &forms[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::topology;

    fn of_sunrise(variables: &str, [a, b, c]: [&str; 3]) -> Vec<String> {
        let text = format!(
            "loop-momenta: [k, l]\nexternal-momenta: [p]\nkinematic-invariants: [s, {variables}]\n\
             propagators: [[k, {a}], [l, {b}], [k+l+p, {c}]]\nsquared-momenta: [[p, s]]"
        );
        thresholds(&topology::parse(&text).unwrap(), &[]).into_iter().map(|t| t.0).collect()
    }

    #[test]
    fn thresholds_use_unsquared_masses_where_those_have_names() {
        assert_eq!(of_sunrise("m12, m22, m32", ["m12", "m22", "m32"]), ["s-(m1+m2+m3)^2"]);
        assert_eq!(of_sunrise("m2", ["m2", "4*m2", "m2"]), ["s-16*m^2"]);
        assert_eq!(of_sunrise("m2", ["m2", "9/4", "0"]), ["s-(m+3/2)^2"]);
        assert_eq!(of_sunrise("M", ["M", "M", "0"]), ["s-4*M"]);
        assert_eq!(of_sunrise("M", ["0", "0", "0"]), ["s"]);
        // Källén's function of s, x and 4y.
        assert_eq!(of_sunrise("x, y", ["x", "y", "y"]), ["s^2-2*s*x-8*s*y+x^2-8*x*y+16*y^2"]);
    }
}
