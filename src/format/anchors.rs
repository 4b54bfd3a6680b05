//! Anchor files: a line that names the format, the store in postcard's encoding, its SHA-256.

use super::text::{io_error, write_atomic};
use crate::error::{Result, bail, error};
use crate::limits;
use crate::solver::{Anchors, Store, System};
use sha2::{Digest, Sha256};
use std::path::Path;

const NAME: &str = "line anchors ";
const VERSION: &str = "1\n";
const CHECKSUM: usize = 32;

impl Anchors {
    /// Writes the anchors to a file, atomically.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let header = [NAME, VERSION].concat().into_bytes();
        let mut bytes = postcard::to_extend(&*self.store, header)
            .map_err(|cause| error!(Internal, "{cause}"))?;
        bytes.extend(Sha256::digest(&bytes));
        write_atomic(path.as_ref(), &bytes)
    }

    /// Reads anchors that were prepared for this system.
    pub fn load(system: &System, path: impl AsRef<Path>) -> Result<Anchors> {
        let path = path.as_ref();
        let store = decode(&std::fs::read(path).map_err(|cause| io_error("read", path, cause))?);
        store
            .and_then(|store| Anchors::new(system, store))
            .map_err(|cause| cause.within(path.display()))
    }
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Store> {
    let Some(rest) = bytes.strip_prefix(NAME.as_bytes()) else {
        bail!(Input, "this is not an anchor file")
    };
    if !rest.starts_with(VERSION.as_bytes()) {
        bail!(
            Unsupported,
            "this anchor file is of another version than {}; a later release may read it",
            VERSION.trim()
        );
    }
    let (content, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM));
    let body = content
        .get(NAME.len() + VERSION.len()..)
        .filter(|_| Sha256::digest(content)[..] == *checksum);
    match body.map(postcard::from_bytes::<Store>) {
        None => bail!(Input, "the anchor file is damaged or cut short: its checksum is wrong"),
        Some(Ok(store)) if is_sound(&store) => Ok(store),
        Some(_) => bail!(Input, "the anchor file is malformed"),
    }
}

fn is_sound(store: &Store) -> bool {
    let is_power = |power: i32| power.unsigned_abs() <= 4 * limits::EPS_POWER as u32;
    let is_stored = |lead: &i32| (store.low..store.low + store.orders as i32).contains(lead);
    (1..=limits::VARIABLES).contains(&store.variables.len())
        && (1..=limits::MASTERS).contains(&store.masters)
        && (1..=32).contains(&store.limbs)
        && (1..=8 * limits::EPS_POWER as usize).contains(&store.orders)
        && is_power(store.low)
        && store.frame.exponent.unsigned_abs() <= limits::NUMBER_BITS as u32
        && [&store.leads, &store.unknown].iter().all(|powers| powers.len() == store.masters)
        && store.leads.iter().flatten().all(is_stored)
        && store
            .unknown
            .iter()
            .all(|p| p.is_some_and(|p| is_power(p) && p <= store.low + store.orders as i32))
        && store.len() > 0
        && store.points.len() == store.len() * store.variables.len()
        && Some(store.numbers.len()) == store.len().checked_mul(store.masters * store.stride())
        && store.points.iter().all(|x| x.is_finite())
        && store.numbers.iter().all(|x| x.is_finite())
}
