//! Anchors as hosts see them.

use super::slice::Slice;
use super::system::System;
use crate::boundary::{Boundary, Expansion};
use crate::error::{Result, bail};
use crate::route::{AnchorData, Nearness};
use crate::system::Point;
use std::sync::Arc;

/// Solutions of one system at many points. Cheap to clone, and safe to share between threads.
#[derive(Clone)]
pub struct Anchors {
    /// The data belong to the system on this slice.
    pub(crate) slice: Slice,
    pub(crate) data: Arc<AnchorData>,
    /// The flow that they were made from, as one precise anchor, for points that they do not serve.
    pub(crate) start: Option<Arc<AnchorData>>,
    pub(super) nearness: Arc<Nearness>,
}

impl Anchors {
    pub(crate) fn new(
        system: &System,
        slice: Slice,
        data: AnchorData,
        start: Option<AnchorData>,
    ) -> Result<Self> {
        start.iter().try_for_each(|start| owner(system, &slice, start).map(drop))?;
        let own = owner(system, &slice, &data)?;
        let (factors, constant) = (own.model().body()?.factors(), data.normalisation.constant);
        let nearness = Arc::new(Nearness::new(factors, constant, &data.points, data.len()));
        Ok(Anchors { slice, data: Arc::new(data), start: start.map(Arc::new), nearness })
    }

    pub(super) fn boundary(&self) -> Result<Option<Boundary>> {
        let Some(start) = &self.start else { return Ok(None) };
        let series = (0..start.masters).map(|j| start.first_series(j)).collect();
        Ok(Some(
            Expansion { at: Point::from_doubles(start.point(0))?.0, series, flipped: 0 }.into(),
        ))
    }

    /// The number of anchors.
    #[expect(clippy::len_without_is_empty, reason = "there is always one")]
    pub fn len(&self) -> usize {
        self.data.len()
    }

    /// About their size in memory and in a file.
    pub fn bytes(&self) -> usize {
        8 * (self.data.numbers.len() + 2 * self.data.points.len() + self.len())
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
        write!(f, "{} anchors for {} digits", self.len(), self.data.digits)
    }
}
