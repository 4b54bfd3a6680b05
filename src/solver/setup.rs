//! What follows from a solver's settings alone. Its clones share it, and what they add to it.

use super::System;
use super::anchors::{Anchors, usable};
use super::chart::{Chart, ChartKey};
use super::options::Settings;
use super::outputs::{Outputs, output_names};
use super::start::{Orders, Start};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::number::C64;
use crate::system::{Body, Form, Valuation, blocks, sources};
use std::sync::{Arc, Mutex, PoisonError};

/// Values that are made once, by whichever thread needs them first.
pub(crate) struct Memo<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(Mutex::default())
    }
}

impl<K: PartialEq, V> Memo<K, V> {
    /// Beyond this many the oldest is dropped, to be made again if need be.
    const MOST: usize = 32;

    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = known.iter().find(|(known, _)| *known == key) {
            return Ok(value.clone());
        }
        let value = Arc::new(make()?);
        if known.len() == Self::MOST {
            known.remove(0);
        }
        known.push((key, value.clone()));
        Ok(value)
    }
}

pub(crate) struct Setup {
    pub system: System,
    pub settings: Settings,
    pub outputs: Outputs,
    /// The masters that the outputs depend on.
    pub needed: Vec<usize>,
    /// The powers of ε that poles in the matrices and the combinations can cost.
    pub loss: i32,
    /// The boundaries to start from.
    pub boundaries: Vec<Boundary>,
    /// Their points, rounded.
    pub places: Vec<Vec<C64>>,
    /// The anchors, if they serve the request, and the powers that matter from them.
    pub anchors: Option<(Anchors, Orders)>,
    pub charts: Memo<ChartKey, Chart>,
    /// By boundary and level of precision.
    pub starts: Memo<(usize, usize), Start>,
}

impl Setup {
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        let body = system.model().body()?;
        let outputs = Outputs::new(
            system,
            body,
            output_names(system.model(), settings.integrals.as_deref())?,
        )?;
        let couplings = match &body.form {
            Form::Matrices(equations) => {
                sources(body.size(), equations.entries().map(|e| (e.row, e.column)))
            }
            Form::Dlog(dlog, _) => sources(
                body.size(),
                dlog.letters.iter().flat_map(|l| &l.matrix).map(|e| (e.0, e.1)),
            ),
        };
        let mut boundaries = super::choose::usable_boundaries(system, settings)?;
        boundaries.extend(super::slice::on_slice(system, body, settings, &boundaries));
        let mut setup = Setup {
            system: system.clone(),
            settings: settings.clone(),
            needed: blocks(&couplings, &outputs.masters).concat(),
            outputs,
            loss: 0,
            places: boundaries.iter().map(|boundary| boundary.point().to_doubles()).collect(),
            boundaries,
            anchors: None,
            charts: Memo::default(),
            starts: Memo::default(),
        };
        let reached = setup.outputs.valuations(&setup.valuations(&vec![Some(0); body.size()])?);
        setup.loss = -reached.into_iter().flatten().fold(0, i32::min);
        setup.anchors = usable(&setup)?;
        Ok(setup)
    }

    pub fn body(&self) -> &Body {
        self.system.model().body().expect("derived when the setup was made")
    }

    /// Each master's lowest power of ε after transport, if they start at `from`.
    pub fn valuations(&self, from: &[Valuation]) -> Result<Vec<Valuation>> {
        match &self.body().form {
            Form::Matrices(equations) => equations.valuations(from),
            Form::Dlog(dlog, _) => {
                let edges: Vec<_> =
                    dlog.letters.iter().flat_map(|l| &l.matrix).map(|e| (e.0, e.1, 1)).collect();
                Ok(crate::system::shortest_paths(&edges, from, dlog.size)
                    .pop()
                    .expect("at least the start"))
            }
        }
    }
}
