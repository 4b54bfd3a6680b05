//! Anchors as hosts see them.

use super::slice::Slice;
use super::system::System;
use crate::boundary::{Boundary, Expansion};
use crate::error::{Result, bail};
use crate::route::{AnchorData, Nearness};
use crate::system::Point;
use crate::table::Tables;
use std::sync::Arc;

/// Solutions of one system at many points, and perhaps tables between them. Cheap to clone, and safe to
/// share between threads.
#[derive(Clone)]
pub struct Anchors {
    /// One set without a name, or for an amplitude one for each family that has variables.
    pub(crate) sets: Vec<(String, AnchorSet)>,
    /// The fingerprint of that amplitude.
    pub(crate) amplitude: Option<String>,
    pub(crate) tables: Option<Arc<Tables>>,
}

impl Anchors {
    /// The number of anchors.
    #[expect(clippy::len_without_is_empty, reason = "anchors are never made for no point")]
    pub fn len(&self) -> usize {
        self.sets.iter().map(|own| own.1.data.len()).sum()
    }

    /// About their size in memory and in a file, with any tables.
    pub fn bytes(&self) -> usize {
        let own = |data: &AnchorData| 8 * (data.numbers.len() + 2 * data.points.len() + data.len());
        let anchors: usize = self.sets.iter().map(|set| own(&set.1.data)).sum();
        anchors + self.tables.as_deref().map_or(0, Tables::bytes)
    }
}

/// The system of each set of anchors with these names, unless they were prepared for another amplitude.
pub(crate) fn owners<'a>(
    system: &System,
    amplitude: Option<&str>,
    names: impl Iterator<Item = &'a str>,
) -> Result<Vec<System>> {
    let own = system.amplitude();
    match (own.map(|whole| whole.amplitude.fingerprint.as_str()), amplitude) {
        (None, Some(_)) => bail!(Input, "the anchors were prepared for an amplitude"),
        (Some(_), None) => {
            bail!(Input, "the anchors were prepared for a single system, not for an amplitude")
        }
        (a, b) if a != b => bail!(
            Input,
            "the anchors were prepared for another amplitude, or before it was changed"
        ),
        _ => {}
    }
    let owner = |name: &str| match own.map(|whole| Some(&whole.systems[whole.family(name)?])) {
        None => Ok(system.clone()),
        Some(Some(system)) => Ok(system.clone()),
        Some(None) => {
            bail!(Input, "the anchors are for a family {name}, which the amplitude lacks")
        }
    };
    names.map(owner).collect()
}

/// The anchors of one system of equations.
#[derive(Clone)]
pub(crate) struct AnchorSet {
    /// The data belong to the system on this slice.
    pub(crate) slice: Slice,
    pub(crate) data: Arc<AnchorData>,
    /// The flows that they were made from, as precise anchors, for points that they do not serve.
    pub(crate) start: Option<Arc<AnchorData>>,
    /// For each master a power below which the solution vanishes at every point; or none at all.
    pub(crate) lowest_powers: Vec<i32>,
    pub(super) nearness: Arc<Nearness>,
}

impl AnchorSet {
    pub(crate) fn new(
        system: &System,
        slice: Slice,
        data: AnchorData,
        start: Option<AnchorData>,
        lowest_powers: Vec<i32>,
    ) -> Result<Self> {
        start.iter().try_for_each(|start| owner(system, &slice, start).map(drop))?;
        let own = owner(system, &slice, &data)?;
        let (factors, constant) = (own.model().body()?.factors(), data.normalisation.constant);
        let nearness = Arc::new(Nearness::new(factors, constant, &data.points, data.len()));
        Ok(AnchorSet {
            slice,
            data: Arc::new(data),
            start: start.map(Arc::new),
            lowest_powers,
            nearness,
        })
    }

    pub(super) fn boundaries(&self) -> Result<Vec<Boundary>> {
        let Some(start) = &self.start else { return Ok(Vec::new()) };
        let boundary = |k: usize| {
            let series = (0..start.masters).map(|j| start.series(k, j)).collect();
            Ok(Expansion { at: Point::from_doubles(start.point(k))?.0, series, flipped: 0 }.into())
        };
        (0..start.len()).map(boundary).collect()
    }
}

/// The system on the anchors' slice, unless they were prepared for another.
pub(super) fn owner(system: &System, slice: &Slice, data: &AnchorData) -> Result<System> {
    if let Some(own) = system.on(slice).ok().filter(|own| own.variables() == data.variables) {
        let body = own.model().body()?;
        if data.masters == body.size() && data.fingerprint == body.fingerprint() {
            return Ok(own);
        }
    }
    let (masters, variables) = (data.masters, data.variables.join(", "));
    bail!(
        Input,
        "the anchors were prepared for another system, of {masters} masters in {variables}"
    )
}

impl std::fmt::Debug for Anchors {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let digits = self.sets.iter().map(|own| own.1.data.digits).min().unwrap_or(0);
        write!(f, "{} anchors for {digits} digits", self.len())
    }
}
