//! Anchor files: a line that names the format, the content in postcard's encoding, its SHA-256.
//!
//! Version 3 holds named sets of anchors, the fingerprint of their amplitude if there is one, and perhaps
//! tables. A set is a slice, the anchors on it, perhaps their boundary, and the lowest powers of their masters.
//! Version 2 has one set without those powers, and version 1 only its anchors.

use super::text::{io_error, write_atomic};
use crate::environment::by_default;
use crate::error::{Result, bail, error};
use crate::limits;
use crate::route::AnchorData;
use crate::solver::{AnchorSet, Anchors, Slice, System, owners};
use crate::table::Tables;
use sha2::{Digest, Sha256};
use std::path::Path;

const NAME: &str = "line anchors ";
const VERSION: &str = "3\n";
const CHECKSUM: usize = 32;

impl Anchors {
    /// Writes the anchors to a file, atomically.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let header = [NAME, VERSION].concat().into_bytes();
        let set = |(name, own): &'_ (String, AnchorSet)| {
            (
                name.clone(),
                (own.slice.clone(), own.data.clone(), own.start.clone(), own.lowest_powers.clone()),
            )
        };
        let content =
            (self.sets.iter().map(set).collect::<Vec<_>>(), &self.amplitude, &self.tables);
        let mut bytes =
            postcard::to_extend(&content, header).map_err(|cause| error!(Internal, "{cause}"))?;
        bytes.extend(Sha256::digest(&bytes));
        write_atomic(path.as_ref(), &bytes)
    }

    /// Reads anchors that were prepared for this system.
    pub fn load(system: &System, path: impl AsRef<Path>) -> Result<Anchors> {
        by_default(|| {
            let path = path.as_ref();
            decode(&std::fs::read(path).map_err(|cause| io_error("read", path, cause))?)
                .and_then(|content| attach(system, content))
                .map_err(|cause| cause.within(path.display()))
        })
    }
}

type StoredSet = (Slice, AnchorData, Option<AnchorData>, Vec<i32>);
type StoredAnchors = (Vec<(String, StoredSet)>, Option<String>, Option<Tables>);

fn attach(system: &System, (sets, amplitude, tables): StoredAnchors) -> Result<Anchors> {
    let owners = owners(system, amplitude.as_deref(), sets.iter().map(|own| own.0.as_str()))?;
    let set = |(system, (name, (slice, data, start, lowest))): (System, (String, StoredSet))| {
        Ok((name, AnchorSet::new(&system, slice, data, start, lowest)?))
    };
    let sets = owners.into_iter().zip(sets).map(set).collect::<Result<_>>()?;
    if tables.as_ref().is_some_and(|tables| tables.fixed.len() != system.variables().len()) {
        bail!(Input, "the tables were prepared for another system");
    }
    Ok(Anchors { sets, amplitude, tables: tables.map(Into::into) })
}

fn decode(bytes: &[u8]) -> Result<StoredAnchors> {
    let Some(rest) = bytes.strip_prefix(NAME.as_bytes()) else {
        bail!(Input, "this is not an anchor file")
    };
    let &[version @ b'1'..=b'3', b'\n', ..] = rest else {
        bail!(
            Unsupported,
            "this anchor file is of another version than 1 to {}; a later release may read it",
            VERSION.trim()
        );
    };
    let (content, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM));
    let body = content
        .get(NAME.len() + VERSION.len()..)
        .filter(|_| Sha256::digest(content)[..] == *checksum);
    let single = |set: StoredSet| (vec![(String::new(), set)], None, None);
    let parse = |body| match version {
        b'1' => postcard::from_bytes(body)
            .map(|data| single((Slice::default(), data, None, Vec::new()))),
        b'2' => postcard::from_bytes(body)
            .map(|(slice, data, start)| single((slice, data, start, Vec::new()))),
        _ => postcard::from_bytes(body),
    };
    let are_sound = |(sets, amplitude, tables): &StoredAnchors| {
        sets.iter().all(|(_, set)| {
            is_sound(&set.1)
                && set.2.iter().all(is_sound)
                && set.3.iter().all(|&power| is_power(power))
        }) && (amplitude.is_some() || sets.len() == 1)
            && tables.iter().all(Tables::is_sound)
    };
    match body.map(parse) {
        None => bail!(Input, "the anchor file is damaged or cut short: its checksum is wrong"),
        Some(Ok(all)) if are_sound(&all) => Ok(all),
        Some(_) => bail!(Input, "the anchor file is malformed"),
    }
}

fn is_power(power: i32) -> bool {
    power.unsigned_abs() <= 4 * limits::EPS_POWER as u32
}

fn is_sound(data: &AnchorData) -> bool {
    let is_stored = |lead: &i32| (data.low..data.low + data.orders as i32).contains(lead);
    (1..=limits::VARIABLES).contains(&data.variables.len())
        && (1..=limits::MASTERS).contains(&data.masters)
        && (1..=32).contains(&data.limbs)
        && (1..=8 * limits::EPS_POWER as usize).contains(&data.orders)
        && is_power(data.low)
        && data.normalisation.exponent.unsigned_abs() <= limits::NUMBER_BITS as u32
        && [&data.leads, &data.unknown].iter().all(|powers| powers.len() == data.masters)
        && data.leads.iter().flatten().all(is_stored)
        && data
            .unknown
            .iter()
            .all(|p| p.is_some_and(|p| is_power(p) && p <= data.low + data.orders as i32))
        && data.len() > 0
        && data.points.len() == data.len() * data.variables.len()
        && Some(data.numbers.len()) == data.len().checked_mul(data.masters * data.stride())
        && data.points.iter().all(|x| x.is_finite())
        && data.numbers.iter().all(|x| x.is_finite())
}
