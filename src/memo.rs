//! Values that are made once for each key, by whichever thread needs them first.

use crate::error::Result;
use once_cell::sync::OnceCell;
use std::sync::{Arc, Mutex, PoisonError};

type Slot<V> = Arc<OnceCell<Arc<V>>>;

/// Beyond `MOST` values the oldest is dropped, to be made again if need be.
pub(crate) struct Memo<K, V, const MOST: usize = 32>(Mutex<Vec<(K, Slot<V>)>>);

impl<K, V, const MOST: usize> Default for Memo<K, V, MOST> {
    fn default() -> Self {
        Memo(Mutex::default())
    }
}

impl<K: PartialEq, V, const MOST: usize> Memo<K, V, MOST> {
    /// Only threads that want the same value wait for each other. A failure is not kept.
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = known.iter().find(|(known, _)| *known == key).map(|(_, slot)| slot.clone());
        let slot = slot.unwrap_or_else(|| {
            if known.len() == MOST {
                known.remove(0);
            }
            known.push((key, Slot::default()));
            known[known.len() - 1].1.clone()
        });
        drop(known);
        slot.get_or_try_init(|| make().map(Arc::new)).cloned()
    }
}
