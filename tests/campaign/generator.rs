//! The numbered random families: a graph with masses and kinematics, its integrals, and points.
//!
//! Squared masses and legs are drawn from few values, so that thresholds and mass shells coincide.

use crate::graph::{self, Momentum, below, pick};
use crate::routes::Case;
use fastrand::Rng;

/// A multiple of a scale; the multiple 0 is a massless line or a light-like leg.
type Square = (i32, char);

const ZERO: Square = (0, 'a');

/// The scales of the masses, and then those that only invariants have.
const SCALES: [char; 5] = ['a', 'b', 's', 't', 'q'];

const MASSES: [Square; 10] =
    [ZERO, ZERO, ZERO, ZERO, (1, 'a'), (1, 'a'), (1, 'a'), (1, 'a'), (1, 'b'), (4, 'a')];

/// Mass shells, the thresholds of two and of three equal masses, and legs that are none of these.
#[rustfmt::skip]
const LEGS: [Square; 16] = [
    ZERO, ZERO, ZERO, ZERO, ZERO, (1, 'a'), (1, 'a'), (1, 'a'), (1, 'b'), (1, 'b'),
    (4, 'a'), (9, 'a'), (2, 'a'), (-1, 'a'), (1, 'q'), (1, 's'),
];

/// The squared masses of the lines, and the squared sums of legs that fix the kinematics.
struct Kinematics {
    masses: Vec<Square>,
    invariants: Vec<(&'static str, Square)>,
    /// The scales that are plain numbers in the topology.
    numbers: Vec<(char, i32)>,
}

/// The family with this number. It depends on nothing else.
pub fn family(loops: usize, number: u64) -> Case {
    let rng = &mut Rng::with_seed(2 * number + loops as u64);
    let (legs, count) = size(rng, loops);
    let lines = graph::lines(rng, loops, legs, count);
    let kinematics = std::iter::repeat_with(|| Kinematics::new(rng, count, legs))
        .find(|drawn| {
            !drawn.variables().is_empty() && (loops == 1 || drawn.is_affordable(loops, legs))
        })
        .expect("an endless supply");
    let scalar_products = loops * (loops + 1) / 2 + loops * (legs - 1);
    let (integrals, wants_masters) = integrals(rng, count, scalar_products);
    Case {
        topology: kinematics.topology(&lines, loops, legs),
        integrals,
        wants_masters,
        eps_max: pick(rng, &[0, 1, 2][..4 - loops]),
        points: [false, false, true].map(|is_special| kinematics.point(rng, is_special)).into(),
    }
}

/// The numbers of legs and of lines.
fn size(rng: &mut Rng, loops: usize) -> (usize, usize) {
    #[rustfmt::skip]
    let sizes: &[_] = match loops {
        1 => &[(2, 2), (3, 2), (3, 3), (3, 3), (3, 3), (4, 3), (4, 4), (4, 4), (4, 4), (4, 4)],
        3 => &[(2, 4), (2, 4), (2, 5), (2, 5), (2, 5), (2, 6), (2, 6), (2, 7), (3, 4), (3, 5), (3, 5), (3, 6)],
        _ => &[
            (2, 3), (2, 3), (2, 4), (2, 4), (2, 4), (2, 5), (2, 5), (3, 3), (3, 4), (3, 4),
            (3, 4), (3, 4), (3, 5), (3, 5), (3, 5), (3, 6), (4, 4), (4, 5), (4, 5), (4, 6),
        ],
    };
    pick(rng, sizes)
}

/// The corner of the top sector, perhaps with a dot or a numerator, and whether all masters are
/// wanted instead.
fn integrals(rng: &mut Rng, lines: usize, scalar_products: usize) -> (Vec<String>, bool) {
    let corner: Vec<_> = (0..scalar_products).map(|k| i32::from(k < lines)).collect();
    let mut other = corner.clone();
    let kind = rng.u32(..6);
    let wanted = match kind {
        1 => {
            other[below(rng, lines)] = 2;
            vec![corner, other]
        }
        2 => {
            // Where every scalar product is a line, a line has to become the numerator.
            let first = if lines < scalar_products { lines } else { 0 };
            other[first + below(rng, scalar_products - first)] = -1;
            vec![corner, other]
        }
        _ => vec![corner],
    };
    (wanted.iter().map(|indices| format!("MI{indices:?}").replace(' ', "")).collect(), kind == 0)
}

impl Kinematics {
    fn new(rng: &mut Rng, lines: usize, legs: usize) -> Self {
        let masses = (0..lines).map(|_| pick(rng, &MASSES)).collect();
        let (squares, channels): (&[_], &[_]) = match legs {
            2 => (&[], &[("p1", 's')]),
            3 => (&["p1", "p2"], &[("p3", 's')]),
            _ => (&["p1", "p2", "p3", "p4"], &[("p1+p2", 's'), ("p2+p3", 't')]),
        };
        let mut invariants: Vec<_> = squares.iter().map(|&p| (p, pick(rng, &LEGS))).collect();
        for &(p, scale) in channels {
            invariants.push((p, if rng.u32(..10) == 0 { pick(rng, &LEGS) } else { (1, scale) }));
        }
        let mut numbers = Vec::new();
        if rng.u32(..5) < 2 {
            for scale in SCALES {
                let values: &[_] =
                    if scale <= 'b' { &[1, 1, 2, 4] } else { &[-3, -1, 1, 4, 5, 11] };
                numbers.extend(rng.bool().then_some((scale, pick(rng, values))));
            }
        }
        Kinematics { masses, invariants, numbers }
    }

    /// Beyond one loop the cost of a reduction grows quickly with the lines, the scales and the masses.
    fn is_affordable(&self, loops: usize, legs: usize) -> bool {
        let (most_scales, most_masses) = match (legs, self.masses.len()) {
            _ if loops == 3 => (2, 4),
            (_, 3) => (4, 3),
            (4, 5 | 6) => (3, 2),
            (_, 4 | 5) => (3, 5),
            _ => (2, 3),
        };
        let masses = self.masses.iter().filter(|mass| mass.0 != 0).count();
        self.scales().len() <= most_scales && masses <= most_masses
    }

    fn scales(&self) -> Vec<char> {
        let squares = || self.masses.iter().chain(self.invariants.iter().map(|(_, square)| square));
        let occurs = |&scale: &char| squares().any(|square| square.0 != 0 && square.1 == scale);
        SCALES.into_iter().filter(occurs).collect()
    }

    fn number(&self, scale: char) -> Option<i32> {
        self.numbers.iter().find(|number| number.0 == scale).map(|number| number.1)
    }

    fn variables(&self) -> Vec<char> {
        self.scales().into_iter().filter(|&scale| self.number(scale).is_none()).collect()
    }

    fn show(&self, (multiple, scale): Square) -> String {
        match (multiple, self.number(scale)) {
            (0, _) => "0".into(),
            (_, Some(value)) => (multiple * value).to_string(),
            (1, None) => scale.into(),
            (_, None) => format!("{multiple}*{scale}"),
        }
    }

    /// The text of `topology.txt`.
    fn topology(&self, lines: &[Momentum], loops: usize, legs: usize) -> String {
        let names = |letter: char, count: usize| -> Vec<_> {
            (1..=count).map(|k| format!("{letter}{k}")).collect()
        };
        let pair = |momentum: &str, square: Square| format!("[{momentum}, {}]", self.show(square));
        let propagators = lines.iter().zip(&self.masses).map(|(q, &m)| pair(&graph::show(q), m));
        let conservation = vec![format!("p{legs}"), format!("-{}", names('p', legs - 1).join("-"))];
        let keys = [
            ("loop-momenta", names('k', loops)),
            ("external-momenta", names('p', legs)),
            ("momentum-conservation", conservation),
            ("kinematic-invariants", self.variables().iter().map(char::to_string).collect()),
            ("propagators", propagators.collect()),
            ("squared-momenta", self.invariants.iter().map(|&(p, x)| pair(p, x)).collect()),
        ];
        keys.map(|(key, list)| format!("{key}: [{}]\n", list.join(", "))).concat()
    }

    /// A real point. The small integers of a special one often lie on singular surfaces.
    fn point(&self, rng: &mut Rng, is_special: bool) -> String {
        let coordinate = |scale: char| {
            let is_mass = self.masses.iter().any(|mass| mass.0 != 0 && mass.1 == scale);
            let value = match (is_special, is_mass) {
                (true, true) => pick(rng, &[0, 1, 1, 1, 1, 2, 4]).to_string(),
                (true, false) => pick(rng, &[-4, -2, -1, 0, 1, 1, 2, 3, 4, 4, 9]).to_string(),
                // A few squared masses are negative; they carry −i0 like the others.
                (false, true) => format!("{}/7", rng.i32(1..30) * pick(rng, &[1, 1, 1, 1, 1, -1])),
                (false, false) => {
                    format!("{}/3", rng.i32(1..40) * pick(rng, &[-4, -1, -1, 1, 1, 5]))
                }
            };
            format!("{scale}={value}")
        };
        self.variables().into_iter().map(coordinate).collect::<Vec<_>>().join(",")
    }
}
