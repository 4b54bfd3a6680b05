//! Anchor files: a line that names the format, the content in postcard's encoding, its SHA-256.
//!
//! Version 2 holds a slice, the anchors on it, and perhaps their boundary. Version 1 has only anchors.

use super::text::{io_error, write_atomic};
use crate::error::{Result, bail, error};
use crate::limits;
use crate::route::AnchorData;
use crate::solver::{Anchors, Slice, System};
use sha2::{Digest, Sha256};
use std::path::Path;

const NAME: &str = "line anchors ";
const VERSION: &str = "2\n";
const CHECKSUM: usize = 32;

impl Anchors {
    /// Writes the anchors to a file, atomically.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let header = [NAME, VERSION].concat().into_bytes();
        let mut bytes =
            postcard::to_extend(&(&self.slice, &*self.data, self.start.as_deref()), header)
                .map_err(|cause| error!(Internal, "{cause}"))?;
        bytes.extend(Sha256::digest(&bytes));
        write_atomic(path.as_ref(), &bytes)
    }

    /// Reads anchors that were prepared for this system.
    pub fn load(system: &System, path: impl AsRef<Path>) -> Result<Anchors> {
        let path = path.as_ref();
        decode(&std::fs::read(path).map_err(|cause| io_error("read", path, cause))?)
            .and_then(|(slice, data, start)| Anchors::new(system, slice, data, start))
            .map_err(|cause| cause.within(path.display()))
    }
}

fn decode(bytes: &[u8]) -> Result<(Slice, AnchorData, Option<AnchorData>)> {
    let Some(rest) = bytes.strip_prefix(NAME.as_bytes()) else {
        bail!(Input, "this is not an anchor file")
    };
    let is_first = rest.starts_with(b"1\n");
    if !is_first && !rest.starts_with(VERSION.as_bytes()) {
        bail!(
            Unsupported,
            "this anchor file is of another version than 1 or {}; a later release may read it",
            VERSION.trim()
        );
    }
    let (content, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM));
    let body = content
        .get(NAME.len() + VERSION.len()..)
        .filter(|_| Sha256::digest(content)[..] == *checksum);
    let parse = |body| match is_first {
        true => postcard::from_bytes(body).map(|data| (Slice::default(), data, None)),
        false => postcard::from_bytes(body),
    };
    match body.map(parse) {
        None => bail!(Input, "the anchor file is damaged or cut short: its checksum is wrong"),
        Some(Ok(all)) if is_sound(&all.1) && all.2.iter().all(is_sound) => Ok(all),
        Some(_) => bail!(Input, "the anchor file is malformed"),
    }
}

fn is_sound(data: &AnchorData) -> bool {
    let is_power = |power: i32| power.unsigned_abs() <= 4 * limits::EPS_POWER as u32;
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
