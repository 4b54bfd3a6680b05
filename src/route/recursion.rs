//! The recursion: which integrals each level needs at η = ∞, and which level gives them.
//!
//! The soft factors have fewer loops or fewer lines, and the hard ones fewer massive lines. So it
//! ends, at Gamma functions. Linear lines are gone after the first level. Cut lines stay until no other
//! is left, and are then the discontinuity of an uncut banana.

use super::level::Level;
use super::reductions::{Reductions, Task};
use crate::error::{Result, Status};
use crate::family::{Family, Integral, Routed, Sector, USUAL_DIMENSION};
use crate::large_mass::{OneMassiveLine, is_all_massive};
use crate::number::Gaussian;
use crate::stage::{directions, spread};

/// The bits by which η may fall beyond the spread of the point's own scales. On a longer ray there
/// are singular points at products of their ratios, near which many digits cancel and steps are short.
const NEEDLESS_FALL: f64 = 20.0;

/// A check reduces no placement of a higher rank than this in search of a shorter ray.
const LAST_RANK: usize = 4;

/// Nor does it search once a reduction has taken more counted seconds than this. The next would take
/// longer still, and reductions then cost more than a shorter ray saves.
const CHEAP_REDUCTION: f64 = 15.0;

/// A row of the results of the node with this number.
#[derive(Clone, Copy)]
pub(super) struct NodeRow {
    pub node: usize,
    pub row: usize,
}

/// How a node's integrals follow from its inputs.
pub(super) enum NodeRule {
    /// They are all scaleless.
    Zero,
    AllMassive,
    OneMassiveLine(Box<OneMassiveLine>),
    /// Each has two inputs: the uncut integral with +i0, and that with −i0.
    Discontinuity,
    Flow(Box<Level>),
}

/// What a node's integrals are wanted as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NodeRole {
    Usual,
    /// The masters of a family with no denominators but the cut ones.
    PhaseSpace,
    /// With −i0 in the place of +i0, at real kinematics.
    Conjugate,
}

type Need = (Family, Integral, NodeRole);

/// Some integrals of one family.
pub(super) struct FlowNode {
    pub family: Family,
    pub wanted: Vec<Integral>,
    role: NodeRole,
    /// None while other nodes may still add to its integrals.
    pub rule: Option<NodeRule>,
    pub inputs: Vec<NodeRow>,
}

/// Node 0 has the integrals that were asked for.
pub(super) struct Tree {
    pub nodes: Vec<FlowNode>,
    /// The nodes in an order in which each follows those that it needs.
    pub order: Vec<usize>,
    /// The places of the integrals that the deformation of their linear lines does not give.
    pub spoilt: Vec<usize>,
}

/// The rule of a node that needs a flow, and the integrals that this starts from.
fn flowed(
    (family, point, wanted): Task,
    reductions: &mut Reductions,
    (role, is_check): (NodeRole, bool),
) -> Result<(NodeRule, Vec<Need>)> {
    // Kinematics off the physical sheet are refused before any work.
    family.check_denominators(family.denominators(wanted))?;
    let (family, factors) = family.scaled_like_a_graph(wanted);
    let mut rays = directions(&family, point, wanted)?;
    if role == NodeRole::Conjugate {
        rays.iter_mut().for_each(|ray| *ray = Gaussian::new(&ray.re, -ray.im.clone()));
    }
    let mut level_of_rank = |rank: usize| {
        let mut auxiliary = reductions.auxiliary((&family, point, wanted), rank)?;
        if auxiliary.masters.is_empty() {
            return Ok(None);
        }
        auxiliary.wanted.scale(&factors);
        let seconds = auxiliary.bill.seconds();
        let level = match family.linear_lines(auxiliary.lines).size() {
            0 => Level::new((point, wanted), auxiliary, rays.clone(), is_check),
            _ => Level::deformed(point, auxiliary, is_check),
        };
        level.map(|level| Some((level, seconds)))
    };
    let Some((mut level, mut seconds)) = level_of_rank(is_check.into())? else {
        return Ok((NodeRule::Zero, Vec::new()));
    };
    // The next best placements have nearly as few masters, so a check avoids a needlessly long ray.
    let longest = spread(&family, point, wanted) + NEEDLESS_FALL;
    for rank in (2..=LAST_RANK).filter(|_| is_check) {
        if level.ray.fall <= longest || seconds > CHEAP_REDUCTION {
            break;
        }
        let found = match level_of_rank(rank) {
            Err(cause) if cause.status() == Status::Limit => None,
            found => found?,
        };
        let Some((other, own_seconds)) = found else { break };
        seconds = own_seconds;
        if other.ray.fall < level.ray.fall {
            level = other;
        }
    }
    // If only cut lines are left, no line carries η, and the level just reduces to masters.
    let role = if level.lines.size() == 0 { NodeRole::PhaseSpace } else { NodeRole::Usual };
    let needs = level.needs().into_iter().map(|(f, i)| (f.clone(), i.clone(), role)).collect();
    Ok((NodeRule::Flow(Box::new(level)), needs))
}

/// The inputs of [`NodeRule::Discontinuity`].
fn both_sides((family, _, wanted): Task) -> Vec<Need> {
    let mut uncut = family.clone();
    uncut.cut_lines = Sector(0);
    let sides = |integral: &Integral| {
        [NodeRole::Usual, NodeRole::Conjugate].map(|role| (uncut.clone(), integral.clone(), role))
    };
    wanted.iter().flat_map(sides).collect()
}

impl Tree {
    /// With `is_check`, the first level has η on other lines, and takes another ray. All nodes are in
    /// d = 4 − 2ε, since another dimension is only another ε.
    pub fn new(task: Task, reductions: &mut Reductions, is_check: bool) -> Result<Self> {
        let (family, point, wanted) = task;
        family.check_denominators(family.denominators(wanted))?;
        let Routed { mut family, wanted, spoilt } = family.routed(point, wanted)?;
        family.dimension = USUAL_DIMENSION.into();
        let root = FlowNode { family, wanted, role: NodeRole::Usual, rule: None, inputs: vec![] };
        let mut tree = Tree { nodes: vec![root], order: Vec::new(), spoilt };
        while let Some(number) = tree.next_open() {
            let FlowNode { family, wanted, role, .. } = &tree.nodes[number];
            let (task, is_root) =
                ((family, &point[..family.variables.len()], &wanted[..]), number == 0);
            let (rule, needs) = match OneMassiveLine::of(family) {
                _ if *role == NodeRole::PhaseSpace => (NodeRule::Discontinuity, both_sides(task)),
                _ if !is_root && is_all_massive(family) => (NodeRule::AllMassive, Vec::new()),
                Some(cut) if !is_root => {
                    let opened = |i| (cut.opened.clone(), cut.open(i), NodeRole::Usual);
                    let needs = wanted.iter().map(opened).collect();
                    (NodeRule::OneMassiveLine(Box::new(cut)), needs)
                }
                _ => flowed(task, reductions, (*role, is_check && is_root))?,
            };
            tree.nodes[number].rule = Some(rule);
            tree.nodes[number].inputs = needs.into_iter().map(|need| tree.request(need)).collect();
            tree.order.insert(0, number);
        }
        Ok(tree)
    }

    /// The open node that is least likely to get further requests, so that each family is reduced
    /// for all its integrals at once.
    fn next_open(&self) -> Option<usize> {
        let open = (0..self.nodes.len()).filter(|&k| self.nodes[k].rule.is_none());
        open.max_by_key(|&k| {
            let family = &self.nodes[k].family;
            let massive =
                family.propagators.iter().filter(|line| line.mass.iter().any(|c| *c != 0));
            let is_cut = (family.cut_lines.size() > 0, self.nodes[k].role != NodeRole::PhaseSpace);
            (is_cut, !is_all_massive(family), family.loops, family.externals(), massive.count())
        })
    }

    fn request(&mut self, (family, integral, role): Need) -> NodeRow {
        let is_open =
            |node: &FlowNode| node.rule.is_none() && node.role == role && node.family == family;
        let open = self.nodes.iter().position(is_open);
        let node = open.unwrap_or_else(|| {
            self.nodes.push(FlowNode {
                family,
                wanted: Vec::new(),
                role,
                rule: None,
                inputs: Vec::new(),
            });
            self.nodes.len() - 1
        });
        let wanted = &mut self.nodes[node].wanted;
        let row = wanted.iter().position(|known| *known == integral).unwrap_or_else(|| {
            wanted.push(integral);
            wanted.len() - 1
        });
        NodeRow { node, row }
    }

    /// The levels, the first one last.
    pub fn levels(&self) -> impl Iterator<Item = &Level> {
        self.order.iter().filter_map(|&k| match &self.nodes[k].rule {
            Some(NodeRule::Flow(level)) => Some(&**level),
            _ => None,
        })
    }
}
