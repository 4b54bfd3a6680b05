//! Where a card's run starts, and with which values.

use super::Job;
use super::store::CardPoint;
use crate::boundary::given::{self, Given};
use crate::error::{Result, bail};
use crate::format::card::CardStart;
use crate::format::keys::Keys;
use crate::format::original::{self, StoredPoint};
use crate::format::regions::{self, Run};
use crate::format::text;
use crate::{Boundary, System};
use std::path::Path;

/// The card's start or else, for regions, the folder's. A flow has none.
pub(super) fn place(
    job: &Job,
    system: &System,
    given: Option<CardPoint>,
) -> Result<Option<CardPoint>> {
    if given.is_some() || job.card.start != CardStart::Regions {
        return Ok(given);
    }
    text::parse_file(&job.folder.join("common/initial_point.txt"), |text| {
        CardPoint::parse(system, Keys::parse(text)?.require("point")?).map(Some)
    })
}

/// The first source that applies, in the original's order.
pub(super) fn boundary(
    job: &Job,
    system: &System,
    start: &CardPoint,
    target: &CardPoint,
) -> Result<Boundary> {
    let named = job.flags.bound_dir.clone();
    let named = named.or_else(|| job.card.input_bound.then(|| job.folder.join("common/boundary")));
    let in_run = target.run_folder(job, Some(start)).join("input/boundary");
    if job.card.start == CardStart::Regions {
        let numbers =
            (!job.card.gen_bound).then(|| given(job, system, start, &named.unwrap_or(in_run)));
        let series = |numbers: Boundary| {
            numbers.source.expand(system.model(), job.card.precision, *job.powers().end())
        };
        let run = Run {
            start: Some(&start.point().0),
            target: Some(&target.point().0),
            linear_masses: job.card.lin_mass,
            values: numbers.transpose()?.map(series).transpose()?.map(|given| given.series),
        };
        return regions::read(system.model(), &job.folder.join("common"), run);
    }
    let folder = match named {
        Some(folder) => folder,
        None if start.is_stored(job) => return stored(job, system, start),
        None if in_run.join("bound0.txt").exists() => in_run,
        None => return stored_otherwise(job, system, start),
    };
    given(job, system, start, &folder)
}

/// The values that the files `bound<k>.txt` give.
fn given(job: &Job, system: &System, start: &CardPoint, folder: &Path) -> Result<Boundary> {
    let (masters, at) = (system.masters()?.len(), start.point().0);
    if job.flags.eps_less {
        let values = original::read_values(&folder.join("bound0.txt"), masters)?;
        let series = values.into_iter().map(|value| given::series(0, [value])).collect();
        return Ok(Given::series(at, series).into());
    }
    let list = job.eps_list()?;
    let samples = original::read_samples(folder, "bound", &list, masters)?;
    original::fit(at, &list, &samples).map_err(|cause| cause.within(folder.display()))
}

fn stored(job: &Job, system: &System, start: &CardPoint) -> Result<Boundary> {
    Ok(StoredPoint::read(&start.folder(job), system.variables())?.into_boundary())
}

/// The same point, stored under another spelling, order or precision.
fn stored_otherwise(job: &Job, system: &System, start: &CardPoint) -> Result<Boundary> {
    let point = start.point();
    match system.boundaries().iter().find(|boundary| *boundary.point() == point) {
        Some(boundary) => Ok(boundary.clone()),
        None => bail!(
            Boundary,
            "no values are stored for the starting point in {}; compute them with -w 2",
            start.folder(job).display()
        ),
    }
}
