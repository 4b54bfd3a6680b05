//! Mathematica's arrays: nested lists, `SparseArray`, and sums of their multiples.

use crate::algebra::{Expr, Kind, Place};
use crate::error::{Result, bail};
use crate::limits;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// The most expression nodes that a factor before an array may be copied to.
const COPIED_NODES: usize = 20_000_000;

pub(super) type Index = SmallVec<[usize; 3]>;

/// The terms of an array that are not plainly zero. Terms with one index add up.
#[derive(Clone, Debug)]
pub(super) struct Tensor {
    pub shape: Index,
    pub terms: Vec<(Index, Expr)>,
    pub place: Place,
}

/// Whether `expr` is an array rather than a scalar.
pub(super) fn is_array(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::List(_) => true,
        Kind::Call(call) => match &*call.0 {
            "SparseArray" => true,
            "Normal" | "MatrixForm" => call.1.len() == 1 && is_array(&call.1[0]),
            _ => false,
        },
        Kind::Sum(_) | Kind::Product(_) | Kind::Negative(_) => expr.children().iter().any(is_array),
        _ => false,
    }
}

impl Tensor {
    pub fn new(expr: Expr) -> Result<Tensor> {
        TensorReader { copied: 0 }.tensor(expr)
    }

    /// The arrays at each value of the first index.
    pub fn slices(self) -> Vec<Tensor> {
        let empty = Tensor { shape: self.shape[1..].into(), terms: Vec::new(), place: self.place };
        let mut slices = vec![empty; self.shape[0]];
        for (index, term) in self.terms {
            slices[index[0]].terms.push((index[1..].into(), term));
        }
        slices
    }

    /// The elements of an array with one index.
    pub fn into_list(self) -> Vec<Expr> {
        let sum = |item: Tensor| {
            let mut terms: Vec<Expr> = item.terms.into_iter().map(|term| term.1).collect();
            match terms.len() {
                0 => Expr { kind: Kind::Integer(0), place: item.place },
                1 => terms.swap_remove(0),
                _ => Expr { place: terms[0].place, kind: Kind::Sum(terms.into()) },
            }
        };
        self.slices().into_iter().map(sum).collect()
    }

    /// `3 x 4`.
    pub fn show_shape(&self) -> String {
        match &self.shape[..] {
            [] => "a single expression".into(),
            [length] => format!("a list of {length}"),
            shape => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "),
        }
    }

    fn check_same_shape(&self, other: &Tensor) -> Result<()> {
        if self.shape != other.shape {
            let (found, first) = (other.show_shape(), self.show_shape());
            return Err(other
                .place
                .error(format_args!("this is {found}, but the first is {first}")));
        }
        Ok(())
    }
}

struct TensorReader {
    copied: usize,
}

impl TensorReader {
    fn tensor(&mut self, expr: Expr) -> Result<Tensor> {
        let place = expr.place;
        if !is_array(&expr) {
            let terms =
                if expr.kind == Kind::Integer(0) { vec![] } else { vec![(Index::new(), expr)] };
            return Ok(Tensor { shape: Index::new(), terms, place });
        }
        let tensor = match expr.kind {
            Kind::List(items)
                if items.first().is_some_and(|item| matches!(item.kind, Kind::Rule(_))) =>
            {
                from_rules(items.into(), None, place)?
            }
            Kind::List(items) => self.stacked(items.into(), place)?,
            Kind::Negative(inner) => {
                self.product(vec![Expr { kind: Kind::Integer(-1), place }, *inner], place)?
            }
            Kind::Product(factors) => self.product(factors.into(), place)?,
            Kind::Sum(parts) => {
                let mut parts = Vec::from(parts);
                let mut sum = self.tensor(parts.remove(0))?;
                for part in parts {
                    let part = self.tensor(part)?;
                    sum.check_same_shape(&part)?;
                    sum.terms.extend(part.terms);
                }
                sum
            }
            Kind::Call(call) => self.sparse(call.1, place)?,
            _ => unreachable!("is_array lists the kinds"),
        };
        if tensor.shape.len() > 3 {
            return Err(place.error("these lists are nested deeper than a list of matrices"));
        }
        if tensor.shape.iter().any(|&length| length > limits::MASTERS) {
            bail!(Limit, "{place}: the array passes the limit of {} masters", limits::MASTERS);
        }
        Ok(tensor)
    }

    fn stacked(&mut self, items: Vec<Expr>, place: Place) -> Result<Tensor> {
        let (count, mut all) = (items.len(), None::<Tensor>);
        for (k, item) in items.into_iter().enumerate() {
            let item = self.tensor(item)?;
            let all = all.get_or_insert_with(|| Tensor {
                shape: item.shape.clone(),
                terms: vec![],
                place,
            });
            all.check_same_shape(&item)?;
            all.terms.extend(item.terms.into_iter().map(|(mut index, term)| {
                index.insert(0, k);
                (index, term)
            }));
        }
        let mut all = all.ok_or_else(|| place.error("this list is empty"))?;
        all.shape.insert(0, count);
        Ok(all)
    }

    fn product(&mut self, factors: Vec<Expr>, place: Place) -> Result<Tensor> {
        let (arrays, scalars): (Vec<_>, Vec<_>) = factors.into_iter().partition(is_array);
        let Ok([array]) = <[Expr; 1]>::try_from(arrays) else {
            return Err(
                place.error("two lists are multiplied here; is a comma missing between them?")
            );
        };
        let mut tensor = self.tensor(array)?;
        scalars.iter().for_each(|scalar| scalar.walk(&mut |_| self.copied += tensor.terms.len()));
        if self.copied > COPIED_NODES {
            bail!(Limit, "{place}: this multiple of an array passes the size limit");
        }
        for (_, term) in &mut tensor.terms {
            let old = Expr { kind: std::mem::replace(&mut term.kind, Kind::Integer(0)), ..*term };
            term.kind = Kind::Product(scalars.iter().cloned().chain([old]).collect());
        }
        Ok(tensor)
    }

    /// The arguments of `SparseArray`.
    fn sparse(&mut self, mut arguments: Vec<Expr>, place: Place) -> Result<Tensor> {
        if let Some(background) = arguments.get(2).filter(|value| value.integer() != Some(0)) {
            bail!(Unsupported, "{}: a sparse array's other elements must be 0", background.place);
        }
        let shape = arguments.get(1).map(|lengths| positions(lengths, None)).transpose()?;
        match (arguments.len(), shape) {
            (4, Some(shape)) => from_compressed_rows(arguments.swap_remove(3), shape),
            (1, _) if !matches!(arguments[0].kind, Kind::Rule(_)) => {
                self.tensor(arguments.swap_remove(0))
            }
            (1..=3, shape) => match arguments.swap_remove(0) {
                Expr { kind: Kind::List(rules), .. } => from_rules(rules.into(), shape, place),
                rule => from_rules(vec![rule], shape, place),
            },
            _ => Err(place.error("SparseArray has the wrong number of arguments")),
        }
    }
}

/// A list of whole numbers from 1, each within its length in `shape`.
fn positions(expr: &Expr, shape: Option<&[usize]>) -> Result<Index> {
    let number = |item: &Expr| usize::try_from(item.integer()?).ok().filter(|&n| n > 0);
    let items = expr.list().unwrap_or(std::slice::from_ref(expr));
    let Some(index) = items.iter().map(number).collect::<Option<Index>>().filter(|i| !i.is_empty())
    else {
        return Err(expr.error("expected whole numbers from 1; patterns are not supported"));
    };
    if shape.is_some_and(|shape| {
        shape.len() != index.len() || index.iter().zip(shape).any(|(k, n)| k > n)
    }) {
        return Err(expr.error("this position lies outside the array"));
    }
    Ok(index)
}

/// `{i, j} -> value` or `{{i, j}, …} -> {value, …}`. The first rule for a position holds.
fn from_rules(rules: Vec<Expr>, shape: Option<Index>, place: Place) -> Result<Tensor> {
    let mut pairs = Vec::new();
    for rule in rules {
        let Kind::Rule(pair) = rule.kind else {
            return Err(rule.error("expected a rule {i, j} -> value"));
        };
        let blanks = |at: &[Expr]| at.iter().all(|k| k.name().is_some_and(|name| &*name == "_"));
        match *pair {
            [Expr { kind: Kind::List(at), .. }, Expr { kind: Kind::List(values), .. }]
                if at.len() == values.len() =>
            {
                pairs.extend(Vec::from(at).into_iter().zip(values));
            }
            [at, value] if at.list().is_some_and(blanks) && value.integer() == Some(0) => {}
            [at, value] => pairs.push((at, value)),
        }
    }
    let (mut extent, mut terms, mut seen) = (shape.clone(), Vec::new(), FxHashSet::default());
    for (at, value) in pairs {
        let index = positions(&at, shape.as_deref())?;
        let extent = extent.get_or_insert_with(|| index.clone());
        if extent.len() != index.len() {
            return Err(at.error("this position has another length than the first"));
        }
        extent.iter_mut().zip(&index).for_each(|(most, &k)| *most = k.max(*most));
        if seen.insert(index.clone()) {
            terms.push((index.iter().map(|k| k - 1).collect(), value));
        }
    }
    let shape =
        extent.ok_or_else(|| place.error("this sparse array has neither elements nor a size"))?;
    Ok(Tensor { shape, terms, place })
}

/// `{1, {row starts, columns}, values}`, as Mathematica saves a sparse array.
fn from_compressed_rows(data: Expr, shape: Index) -> Result<Tensor> {
    let malformed = || data.error("this is not the data of a saved SparseArray");
    let Some([_, layout, values]) = data.list() else { return Err(malformed()) };
    let Some([starts, columns]) = layout.list() else { return Err(malformed()) };
    let (Some(starts), Some(columns), Some(values)) =
        (starts.list(), columns.list(), values.list())
    else {
        return Err(malformed());
    };
    let starts = starts.iter().map(|start| usize::try_from(start.integer()?).ok());
    let starts: Vec<usize> = starts.collect::<Option<_>>().ok_or_else(malformed)?;
    // A vector is saved as one row.
    let (rows, rest) = if shape.len() == 1 { (1, &shape[..]) } else { (shape[0], &shape[1..]) };
    let ends = starts.first() == Some(&0) && starts.last() == Some(&values.len());
    if !ends || starts.len() - 1 != rows || !starts.is_sorted() || columns.len() != values.len() {
        return Err(malformed());
    }
    let mut terms = Vec::new();
    for (row, range) in starts.windows(2).enumerate() {
        for k in range[0]..range[1] {
            let column = positions(&columns[k], Some(rest))?.into_iter().map(|k| k - 1);
            let index = (shape.len() > 1).then_some(row).into_iter().chain(column).collect();
            terms.push((index, values[k].clone()));
        }
    }
    Ok(Tensor { shape, terms, place: data.place })
}
