//! What an event generator asks of each family.

use fastrand::Rng;
use line::{Anchors, Complex64, Context, Point, Solver, System};

pub struct Workload {
    pub name: &'static str,
    pub family: &'static str,
    fixed: &'static [(&'static str, f64)],
    /// Draws the free variables.
    draw: fn(&mut Rng) -> Vec<f64>,
    /// The values of the first variable that put a point on a threshold or a spurious singularity.
    pub singular: fn(&[f64]) -> Vec<f64>,
    /// The points of the anchors' sample, of the timing, and of the original's timing.
    pub sample: usize,
    pub timed: usize,
    pub theirs: usize,
    /// Where the promise is checked, every so many points one is moved near a singular surface.
    pub rarity: usize,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

pub const SUNRISE: Workload = Workload {
    name: "Sunrise, s in [−300, 300]",
    family: "2L-sun-full",
    fixed: &[("m12", 2.0), ("m22", 3.0), ("m32", 5.0)],
    draw: |rng| vec![between(rng, -300.0, 300.0)],
    singular: |_| {
        let [a, b, c] = [2f64, 3.0, 5.0].map(f64::sqrt);
        [a + b + c, a + b - c, a - b + c, b + c - a].map(|sum| sum * sum).into()
    },
    sample: 4000,
    timed: 50_000,
    theirs: 5,
    rarity: 100,
};

pub const TRIANGLE: Workload = Workload {
    name: "Triangle, six scales",
    family: "1L-triangle-full",
    fixed: &[],
    draw: |rng| {
        let is_mass = |v| (1..4).contains(&v);
        (0..6)
            .map(|v| if is_mass(v) { between(rng, 1.0, 16.0) } else { between(rng, -60.0, 100.0) })
            .collect()
    },
    singular: |x| {
        // The threshold and the pseudo-threshold in s, and the zeros of the Gram determinant.
        let pairs = [(x[1], x[3]), (x[4], x[5])].into_iter().filter(|(a, b)| a * b > 0.0);
        pairs
            .flat_map(|(a, b)| [1.0, -1.0].map(|sign| a + b + sign * 2.0 * (a * b).sqrt()))
            .collect()
    },
    sample: 4000,
    timed: 10_000,
    theirs: 5,
    rarity: 100,
};

pub const PLANAR_BOX: Workload = Workload {
    name: "Planar box, 32 masters",
    family: "2L-box-ml-m",
    fixed: &[("m2", 1.0)],
    draw: |rng| {
        let (s, cosine) = (between(rng, 1.0, 40.0), between(rng, -0.95, 0.95));
        vec![s, -s * (1.0 - cosine) / 2.0]
    },
    singular: |x| vec![4.0, -x[1], -2.0 * x[1]],
    sample: 2000,
    timed: 3000,
    theirs: 1,
    rarity: 500,
};

pub const NON_PLANAR_BOX: Workload = Workload {
    name: "Non-planar box, 55 masters",
    family: "2L-box-np-1m",
    fixed: &[("mt2", 1.0)],
    draw: |rng| {
        let (s, cosine) = (between(rng, 4.2, 40.0), between(rng, -0.95, 0.95));
        vec![s, 1.0 - s * (1.0 - (1.0 - 4.0 / s).sqrt() * cosine) / 2.0]
    },
    // The threshold, and the edge of the physical region.
    singular: |x| vec![4.0, -(x[1] - 1.0).powi(2) / x[1]],
    sample: 2000,
    timed: 2000,
    theirs: 1,
    rarity: 4000,
};

pub const ALL: [Workload; 4] = [SUNRISE, TRIANGLE, PLANAR_BOX, NON_PLANAR_BOX];

impl Workload {
    /// For all masters through ε⁰.
    pub fn solver(&self, digits: u32) -> Solver {
        let mut solver = Solver::new(
            &System::load_with(self.family, &Context::default().cache(env!("CARGO_TARGET_TMPDIR")))
                .unwrap(),
        );
        solver.set_digits(digits).unwrap();
        self.fixed.iter().for_each(|&(name, value)| solver.fix(name, value.into()).unwrap());
        solver
    }

    /// Endless points. Each seed gives others.
    pub fn points(&self, seed: u64) -> impl Iterator<Item = Vec<Complex64>> + use<> {
        let (mut rng, draw) = (Rng::with_seed(seed), self.draw);
        std::iter::repeat_with(move || draw(&mut rng).into_iter().map(Complex64::from).collect())
    }

    /// Gives the solver anchors for the sample of this seed.
    pub fn prepare(&self, solver: &mut Solver, seed: u64) -> Anchors {
        let sample = self.points(seed).take(self.sample).map(|x| solver.point(&x).unwrap());
        let sample: Vec<Point> = sample.collect();
        let anchors = solver.prepare(&sample).unwrap();
        solver.set_anchors(&anchors).unwrap();
        anchors
    }
}

/// Room for one result.
pub fn room(solver: &Solver) -> Vec<Complex64> {
    let orders = solver.eps_max() - solver.eps_min().unwrap() + 1;
    vec![Complex64::ZERO; solver.integrals().unwrap().len() * orders as usize]
}
