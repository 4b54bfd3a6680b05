//! The shared, immutable handle to a system.

use super::slice::Slice;
use crate::amplitude::Amplitude;
use crate::boundary::Boundary;
use crate::context::Context;
use crate::environment::by_default;
use crate::error::{Result, bail, error};
use crate::family::Integral;
use crate::ibp;
use crate::memo::Memo;
use crate::route::{master_named, no_boundary};
use crate::spelling;
use crate::system::Model;
use once_cell::sync::OnceCell;
use std::sync::Arc;

/// Differential equations with what is known about them. Cheap to clone, and safe to share.
#[derive(Clone)]
pub struct System(Arc<SystemData>);

struct SystemData {
    model: Arc<Model>,
    boundaries: Vec<Boundary>,
    /// The names of a bare topology's masters, which cost far less than their equations.
    masters: OnceCell<Vec<String>>,
    slices: Memo<Slice, System>,
    amplitude: Option<Arc<WithFamilies>>,
}

/// An amplitude with the system of each of its families.
pub(crate) struct WithFamilies {
    pub amplitude: Amplitude,
    pub systems: Vec<System>,
}

impl WithFamilies {
    /// The radicands of a family's given equations, as they are shown.
    fn radicands_of(&self, family: usize) -> Vec<String> {
        let (model, name) = (self.systems[family].model(), &self.amplitude.families[family].name);
        let radicands = model
            .ready_body()
            .filter(|_| !model.is_lazy())
            .map_or(&[][..], |body| body.radicands());
        radicands
            .iter()
            .map(|radicand| format!("{name}: {}", radicand.display(&model.symbols())))
            .collect()
    }

    /// Those of all families, one family after the other.
    pub fn radicands(&self) -> Vec<String> {
        (0..self.systems.len()).flat_map(|family| self.radicands_of(family)).collect()
    }

    /// A mask of one family's roots as one of all [`WithFamilies::radicands`].
    pub fn flipped(&self, family: usize, own: u64) -> Result<u64> {
        if own == 0 {
            return Ok(0);
        }
        let before = (0..family).map(|other| self.radicands_of(other).len()).sum::<usize>() as u32;
        let too_many =
            || error!(Limit, "the families have more than {} square roots", crate::limits::ROOTS);
        (before <= own.leading_zeros()).then(|| own << before).ok_or_else(too_many)
    }

    pub fn family(&self, name: &str) -> Option<usize> {
        self.amplitude.families.iter().position(|family| family.name == name)
    }
}

impl System {
    pub(crate) fn new(model: Model, boundaries: Vec<Boundary>) -> Self {
        let (model, masters, slices) = (Arc::new(model), OnceCell::new(), Memo::default());
        System(Arc::new(SystemData { model, boundaries, masters, slices, amplitude: None }))
    }

    /// The system whose integrals are the sums of an amplitude.
    pub(crate) fn of_amplitude(
        variables: Vec<String>,
        amplitude: Amplitude,
        systems: Vec<System>,
        context: &Context,
    ) -> Self {
        let mut model = Model::lazy(variables, |_, _| {
            bail!(
                Argument,
                "an amplitude has no differential equations of its own; name one of its families"
            )
        });
        (model.loops, model.context) =
            (systems.iter().filter_map(System::loops).max(), context.clone());
        let (masters, slices) = (OnceCell::with_value(amplitude.names.clone()), Memo::default());
        let amplitude = Some(Arc::new(WithFamilies { amplitude, systems }));
        System(Arc::new(SystemData {
            model: model.into(),
            boundaries: Vec::new(),
            masters,
            slices,
            amplitude,
        }))
    }

    /// Whether its given equations, or those of a family of its amplitude, have square roots.
    pub(super) fn has_roots(&self) -> bool {
        let body = self.model().ready_body().filter(|_| !self.model().is_lazy());
        body.is_some_and(|body| !body.radicands().is_empty())
            || self.amplitude().is_some_and(|whole| whole.systems.iter().any(System::has_roots))
    }

    pub(crate) fn amplitude(&self) -> Option<&Arc<WithFamilies>> {
        self.0.amplitude.as_ref()
    }

    /// The lowest power of ε: −2 × loops, or else the lowest in these boundaries through `ε^eps_max`.
    pub(super) fn lowest_power(&self, boundaries: &[Boundary], eps_max: i32) -> Result<i32> {
        if let Some(WithFamilies { amplitude, systems }) = self.amplitude().map(Arc::as_ref) {
            let lowest =
                |least: i32, own: &System| Ok(least.min(own.lowest_power(own.boundaries(), 0)?));
            return Ok(systems.iter().try_fold(0, lowest)? + amplitude.prefactor_pole);
        }
        if let Some(loops) = self.loops() {
            return Ok(-2 * loops as i32);
        }
        let mut powers = Vec::new();
        for boundary in boundaries {
            let expansion = boundary.source.expand(self.model(), 8, eps_max)?;
            powers.extend(
                expansion.series.iter().filter(|s| !s.coefficients.is_empty()).map(|s| s.min),
            );
        }
        match powers.into_iter().min() {
            None if boundaries.is_empty() => Err(no_boundary()),
            lowest => Ok(lowest.unwrap_or(eps_max.min(0))),
        }
    }

    /// The names of the kinematic variables, in the order of a point's coordinates.
    pub fn variables(&self) -> &[String] {
        &self.model().variables
    }

    /// The names of the masters, or of an amplitude's sums. For a bare topology this takes a reduction.
    pub fn masters(&self) -> Result<&[String]> {
        by_default(|| {
            if let Some(names) = self.0.masters.get() {
                return Ok(&names[..]);
            }
            let model = self.model();
            let is_open = model.ready_body().is_none() && model.basis.is_empty();
            let Some(family) = model.family.as_ref().filter(|_| is_open) else {
                return Ok(&model.body()?.names);
            };
            let masters = || ibp::masters(family, &model.listed, &model.context);
            let names = || masters().map(|all| all.iter().map(Integral::to_string).collect());
            Ok(self.0.masters.get_or_try_init(names)?)
        })
    }

    /// The number of loops, if the system states it.
    pub fn loops(&self) -> Option<usize> {
        self.model().loops
    }

    /// The boundaries that came with the system.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.0.boundaries
    }

    /// The same topology with masters whose equations are small: integrals with a few dots or
    /// numerators that avoid spurious singular factors. A later release may choose better ones.
    pub fn compact(&self) -> Result<System> {
        by_default(|| {
            let (model, free) = (self.model(), vec![None; self.variables().len()]);
            let slice = Slice::compact(model, &free, &model.context)?;
            Ok(System::new(self.model_on(&slice)?, Vec::new()))
        })
    }

    pub(crate) fn model(&self) -> &Arc<Model> {
        &self.0.model
    }

    /// The bare topology that has numbers for some of this one's variables.
    pub(crate) fn on(&self, slice: &Slice) -> Result<System> {
        if slice.is_everything() {
            return Ok(self.clone());
        }
        let new = || Ok(System::new(self.model_on(slice)?, Vec::new()));
        Ok(System::clone(&*self.0.slices.get(slice.clone(), new)?))
    }

    fn model_on(&self, slice: &Slice) -> Result<Model> {
        let model = self.model();
        let (Some(family), Some(make)) = (&model.family, model.of_topology) else {
            bail!(Input, "variables are fixed in a topology, but this system has none");
        };
        model.check_coordinates(slice.values.len())?;
        slice.listed.iter().chain(&slice.basis).try_for_each(|integral| family.check(integral))?;
        let mut own = make(family.with_fixed(&slice.values), slice.listed.clone(), &model.context);
        own.basis.clone_from(&slice.basis);
        Ok(own)
    }

    /// The names of the integrals that are given unless others are asked for.
    pub(crate) fn default_integrals(&self) -> Result<Vec<String>> {
        let Model { basis, listed, .. } = &**self.model();
        match if basis.is_empty() { &listed[..] } else { basis } {
            [] => self.masters().map(<[_]>::to_vec),
            own => Ok(own.iter().map(Integral::to_string).collect()),
        }
    }

    /// A wanted integral's name as results show it, if the system can give it.
    pub(crate) fn checked_name(&self, name: &str) -> Result<String> {
        if let Some(sums) = self.amplitude().map(|whole| &whole.amplitude.names) {
            let known = sums.iter().find(|sum| *sum == name.trim()).cloned();
            return known
                .ok_or_else(|| error!(Argument, "{}", spelling::unknown("sum", name, sums)));
        }
        let parsed = name.parse::<Integral>();
        if let (Some(family), Ok(integral)) = (&self.model().family, &parsed) {
            return family.check(integral).map(|()| integral.to_string());
        }
        let body = self.model().body()?;
        master_named(body, name).map(|j| body.names[j].clone()).ok_or_else(|| match parsed {
            Ok(integral) => {
                error!(Argument, "{integral} is no master, and reducing it needs a topology")
            }
            Err(cause) if name.contains(['[', '(']) => cause,
            Err(_) => error!(Argument, "{}", spelling::unknown("master", name, &body.names)),
        })
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "System in {}", self.variables().join(", "))
    }
}
