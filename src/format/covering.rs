//! A wider basis for integrals that lie outside a system's sectors.

use super::description::Description;
use super::keys::Item;
use crate::algebra::Place;
use crate::error::Result;
use crate::family::Integral;
use crate::solver::System;

impl System {
    /// The system of just these integrals, if one lies outside this system's sectors and no
    /// boundary would be lost. Otherwise this system, which also names what is wrong with a name.
    pub(crate) fn covering(self, names: &[impl AsRef<str>]) -> Result<System> {
        let model = self.model();
        let Some(family) = model.family.as_ref().filter(|_| self.boundaries().is_empty()) else {
            return Ok(self);
        };
        let parse = |name: &str| name.parse().ok().filter(|i: &Integral| family.check(i).is_ok());
        let Some(wanted) =
            names.iter().map(|name| parse(name.as_ref())).collect::<Option<Vec<_>>>()
        else {
            return Ok(self);
        };
        let tops = family.sectors_of(&model.listed);
        if wanted.iter().all(|integral| tops.iter().any(|top| top.contains(integral.sector()))) {
            return Ok(self);
        }
        let corners =
            family.sectors_of(&wanted).into_iter().map(|top| Integral::corner(top, family.lines()));
        let items: Vec<_> =
            corners.map(|corner| Item::new(&corner.to_string(), Place::START)).collect();
        let mut description = Description::of_family(family, "the wanted integrals")?;
        description.set_masters(&items)?;
        description.defaults.clone_from(&model.defaults);
        description.build(&model.context)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Context, SystemBuilder};

    #[test]
    fn only_an_integral_outside_the_sectors_changes_the_masters() {
        let mut builder = SystemBuilder::new(&["s", "x"]).unwrap();
        let bubble = "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s, x]\n\
            propagators: [[k, x], [k+p, 0]]\nsquared-momenta: [[p, s]]";
        builder.topology(bubble).unwrap();
        builder.masters(&["MI[2,0]"]).unwrap();
        let system = builder.build(&Context::default()).unwrap();
        let masters = |name| system.clone().covering(&[name]).unwrap().masters().unwrap().join(" ");
        assert_eq!(masters("MI[3,-1]"), "MI[2,0]");
        assert_eq!(masters("MI[1,2]"), "MI[1,0] MI[1,1]");
    }
}
