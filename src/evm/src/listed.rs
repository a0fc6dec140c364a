//! An opening state that a file lists. It passes through here a few accounts at a time, and the
//! host keeps it.

use crate::entries::{account_key, opening_entries, unpack};
use crate::host::{Host, Item};
use crate::world::{Allocation, state_of};
use alloy_primitives::B256;
use serde::Deserialize;

/// What is known of the whole, once every account has been through `list`.
#[derive(Deserialize)]
pub struct Listed {
    pub root: B256,
    /// Why the accounts cannot be a whole state, if one of them shows that.
    pub gap: Option<String>,
}

pub fn list(allocation: &Allocation, host: &Host) -> Result<(), String> {
    let mut entries = opening_entries(&state_of(allocation)?);
    let mut gap = None;
    for (&address, listing) in allocation {
        let key = account_key(address);
        let index = entries.partition_point(|(other, _)| *other < key);
        let value = &mut entries[index].1;
        if listing.storage_root.is_some_and(|stated| stated != unpack(value).1) {
            gap.get_or_insert(format!("the dump lacks some of the storage of {address:#x}"));
        }
        value.splice(..0, address);
    }
    host.give_list(&entries);
    host.give(Item::Report, gap.unwrap_or_default().as_bytes());
    Ok(())
}
