//! Random Feynman graphs of up to three loops, as the momenta of their lines.

use fastrand::Rng;
use std::collections::BTreeSet;

/// The coefficients of `k1`, `k2`, `p1`, `p2`, `p3` and `k3`. The last leg is minus the sum of the
/// others.
pub type Momentum = [i32; 6];

const NAMES: [&str; 6] = ["k1", "k2", "p1", "p2", "p3", "k3"];

/// The places of the loop momenta.
const LOOPS: [usize; 3] = [0, 1, 5];

/// An index below `count`, drawn alike on machines of any word size.
pub fn below(rng: &mut Rng, count: usize) -> usize {
    rng.u32(..count as u32) as usize
}

/// One of the choices, each as likely as any other.
pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[below(rng, choices.len())]
}

fn shuffle<T>(rng: &mut Rng, items: &mut [T]) {
    (1..items.len()).for_each(|k| items.swap(k, below(rng, k + 1)));
}

fn add(q: Momentum, factor: i32, p: Momentum) -> Momentum {
    std::array::from_fn(|k| q[k] + factor * p[k])
}

/// The incoming momentum of one of the legs.
fn leg(number: usize, legs: usize) -> Momentum {
    std::array::from_fn(|k| match k.checked_sub(2) {
        Some(p) if p + 1 < legs && number + 1 == legs => -1,
        Some(p) if p == number && number + 1 < legs => 1,
        _ => 0,
    })
}

/// The lines of a connected graph without bridges, which must be able to have that many.
pub fn lines(rng: &mut Rng, loops: usize, legs: usize, count: usize) -> Vec<Momentum> {
    if loops == 3 {
        return three_loop_lines(rng, legs, count);
    }
    // A few graphs lose a whole chain, and so are products of one-loop graphs.
    let fewest_chains = if loops == 1 { 1 } else { pick(rng, &[3, 3, 3, 3, 3, 3, 3, 2]) };
    loop {
        let mut lines = if loops == 1 { polygon(rng, legs) } else { theta_graph(rng, legs) };
        shuffle(rng, &mut lines);
        // To leave a line out is to pinch it. Two lines with one momentum, as on both sides of a
        // self-energy, would not be independent propagators.
        lines.truncate(count);
        let is_new = |k: usize| !lines[..k].contains(&lines[k]);
        let chains: BTreeSet<_> = lines.iter().map(|q| [q[0], q[1]]).collect();
        if lines.len() == count && (0..count).all(is_new) && chains.len() >= fewest_chains {
            reroute(rng, &mut lines, loops, legs);
            return lines;
        }
    }
}

/// The legs in any order round one loop.
fn polygon(rng: &mut Rng, legs: usize) -> Vec<Momentum> {
    let mut order: Vec<_> = (0..legs).collect();
    shuffle(rng, &mut order);
    let mut q = [1, 0, 0, 0, 0, 0];
    let next = |number| {
        q = add(q, 1, leg(number, legs));
        q
    };
    order.into_iter().map(next).collect()
}

/// Three chains of lines that run from one vertex to another, with the legs along them. With a leg
/// on each chain the graph is not planar. Legs reach the two vertices when lines are pinched.
fn theta_graph(rng: &mut Rng, legs: usize) -> Vec<Momentum> {
    let mut ends = [[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [-1, -1, 0, 0, 0, 0]];
    let (mut lines, mut order) = (ends.to_vec(), (0..legs).collect::<Vec<_>>());
    shuffle(rng, &mut order);
    for number in order {
        let end = &mut ends[below(rng, 3)];
        *end = add(*end, 1, leg(number, legs));
        lines.push(*end);
    }
    lines
}

/// One of the two cubic vacuum graphs without a bridge, with the legs along its edges, and pinched.
/// Each leg's momentum flows to vertex 0 along the tree of the first three edges.
fn three_loop_lines(rng: &mut Rng, legs: usize, count: usize) -> Vec<Momentum> {
    const TETRAHEDRON: [[usize; 2]; 6] = [[1, 0], [2, 1], [3, 2], [0, 2], [0, 3], [1, 3]];
    const LADDER: [[usize; 2]; 6] = [[1, 0], [2, 1], [3, 2], [0, 1], [0, 3], [2, 3]];
    loop {
        let edges = pick(rng, &[TETRAHEDRON, TETRAHEDRON, LADDER]);
        let mut chains = vec![vec![[0; 6]]; 6];
        let enter = |chains: &mut [Vec<Momentum>], vertex: usize, q: Momentum| {
            chains[..vertex].iter_mut().flatten().for_each(|line| *line = add(*line, 1, q));
        };
        for (edge, k) in (3..6).zip(LOOPS) {
            let q: Momentum = std::array::from_fn(|place| i32::from(place == k));
            chains[edge][0] = q;
            enter(&mut chains, edges[edge][0], add([0; 6], -1, q));
            enter(&mut chains, edges[edge][1], q);
        }
        for number in 0..legs {
            let (edge, p) = (below(rng, 6), leg(number, legs));
            let last = *chains[edge].last().expect("a line");
            chains[edge].push(add(last, 1, p));
            enter(&mut chains, edges[edge][1], p);
        }
        let mut lines = chains.concat();
        shuffle(rng, &mut lines);
        lines.truncate(count);
        let is_new =
            |k: usize| lines[..k].iter().all(|&q| q != lines[k] && add(q, 1, lines[k]) != [0; 6]);
        // No loop may hang on one line, which would make it a mere tadpole.
        let parts: Vec<_> = lines.iter().map(|q| LOOPS.map(|k| q[k])).collect();
        let spans = |skipped: usize| {
            let rest: Vec<_> = (0..count).filter(|&k| k != skipped).map(|k| parts[k]).collect();
            let volume = |[a, b, c]: [[i32; 3]; 3]| -> i32 {
                (0..3)
                    .map(|i| {
                        a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3])
                    })
                    .sum()
            };
            rest.iter().any(|&a| rest.iter().any(|&b| rest.iter().any(|&c| volume([a, b, c]) != 0)))
        };
        if (0..count).all(|k| is_new(k) && spans(k)) {
            reroute(rng, &mut lines, 3, legs);
            return lines;
        }
    }
}

/// Changes the loop momenta with a unit Jacobian, and turns some lines round.
fn reroute(rng: &mut Rng, lines: &mut [Momentum], loops: usize, legs: usize) {
    for &k in &LOOPS[..loops] {
        // The momentum of a line becomes ± a loop momentum, perhaps shifted by a leg.
        let carriers: Vec<_> = lines.iter().copied().filter(|q| q[k].abs() == 1).collect();
        let carrier = pick(rng, &carriers);
        let mut shift = add([0; 6], -carrier[k], carrier);
        shift[k] = 0;
        if rng.u32(..4) == 0 {
            shift = add(shift, pick(rng, &[-1, 1]), leg(below(rng, legs), legs));
        }
        lines.iter_mut().for_each(|q| *q = add(*q, q[k], shift));
    }
    lines.iter_mut().for_each(|q| *q = add([0; 6], pick(rng, &[1, 1, -1]), *q));
}

/// A momentum as it is typed: `k1-2*p1`.
pub fn show(q: &Momentum) -> String {
    let term = |(&c, name): (&i32, &str)| match c {
        0 => String::new(),
        1 => format!("+{name}"),
        -1 => format!("-{name}"),
        _ => format!("{c:+}*{name}"),
    };
    q.iter().zip(NAMES).map(term).collect::<String>().trim_start_matches('+').into()
}
