//! The shared, immutable handle to a system.

use crate::boundary::Boundary;
use crate::error::{Result, bail};
use crate::family::{Integral, Sector};
use crate::number::Gaussian;
use crate::path::Tube;
use crate::system::{Body, Dimension, Form, Model};
use std::sync::{Arc, OnceLock};

/// Differential equations with what is known about them. Cheap to clone, and safe to share.
#[derive(Clone)]
pub struct System(Arc<Shared>);

struct Shared {
    model: Model,
    boundaries: Vec<Boundary>,
    tube: OnceLock<Option<Tube>>,
    dimensions: OnceLock<Option<Vec<Dimension>>>,
}

impl System {
    pub(crate) fn new(model: Model, boundaries: Vec<Boundary>) -> Self {
        System(Arc::new(Shared {
            model,
            boundaries,
            tube: OnceLock::new(),
            dimensions: OnceLock::new(),
        }))
    }

    /// The names of the kinematic variables, in the order of a point's coordinates.
    pub fn variables(&self) -> &[String] {
        &self.model().variables
    }

    /// The names of the masters. For a bare topology this derives the equations.
    pub fn masters(&self) -> Result<&[String]> {
        Ok(&self.model().body()?.names)
    }

    /// The number of loops, if the system states it.
    pub fn loops(&self) -> Option<usize> {
        self.model().loops
    }

    /// The boundaries that came with the system.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.0.boundaries
    }

    pub(crate) fn model(&self) -> &Model {
        &self.0.model
    }

    /// The Feynman tube, if there is a topology and it has one.
    pub(crate) fn tube(&self, body: &Body) -> Option<&Tube> {
        let family = self.model().family.as_ref()?;
        let tube = || {
            // Masters without indices may have any line as a denominator.
            let any = [Integral::corner(Sector::of(0..family.given), family.lines())];
            let integrals = if body.integrals.is_empty() { &any[..] } else { &body.integrals };
            Tube::new(family.symanzik_coefficients(integrals), self.variables().len())
        };
        self.0.tube.get_or_init(tube).as_ref()
    }

    /// The masters' dimensions, if the system scales. Letters take any scale as it is.
    pub(crate) fn dimensions(&self, body: &Body) -> Option<&[Dimension]> {
        let Form::Matrices(equations) = &body.form else { return None };
        self.0.dimensions.get_or_init(|| equations.dimensions()).as_deref()
    }

    /// A point as it is typed.
    pub(crate) fn show(&self, point: &[Gaussian]) -> String {
        let assignments = self.variables().iter().zip(point).map(|(name, x)| format!("{name}={x}"));
        assignments.collect::<Vec<_>>().join(",")
    }

    /// Fails unless a point has this many coordinates.
    pub(crate) fn check_coordinates(&self, count: usize) -> Result<()> {
        let names = self.variables();
        if count != names.len() {
            bail!(
                Argument,
                "a point has {count} coordinates, but the variables are {}",
                names.join(", ")
            );
        }
        Ok(())
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "System in {}", self.variables().join(", "))
    }
}
