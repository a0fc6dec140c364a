//! An opening state that a file lists. It passes through here a few accounts at a time, and the
//! host keeps it.

use crate::entries::entries_of;
use crate::host::{Host, Item};
use crate::trie::path_of;
use crate::world::{Allocation, Listing, leaf_of, state_of};
use alloy_primitives::{Address, B256, Bytes, U64, U256};
use alloy_rlp::{RlpDecodable, RlpEncodable};
use alloy_trie::root::storage_root_unhashed;
use serde::Deserialize;

/// What is known of the whole, once every account has been through `list`.
#[derive(Deserialize)]
pub struct Listed {
    pub root: B256,
    /// Why the accounts cannot be a whole state, if one of them shows that.
    pub gap: Option<String>,
}

/// An account as a packed opening stores it.
#[derive(RlpEncodable, RlpDecodable)]
struct Stored {
    address: Address,
    nonce: u64,
    balance: U256,
    code: Bytes,
    /// Zero unless the file states it.
    code_hash: B256,
    /// Each slot's number, and then its value.
    storage: Vec<U256>,
}

pub fn list(allocation: &Allocation, host: &Host) -> Result<(), String> {
    let state = state_of(allocation)?;
    for (key, value) in entries_of(&state) {
        host.give_pair(Item::Entry, &key[..], &value);
    }
    let (mut stored, mut gap) = (Vec::new(), None);
    for (&address, listing) in allocation {
        let slots = || listing.storage.iter().filter(|(_, value)| !value.is_zero());
        let root = storage_root_unhashed(slots().map(|(key, value)| (B256::from(*key), *value)));
        if listing.storage_root.is_some_and(|stated| stated != root) {
            gap.get_or_insert(format!("the dump lacks some of the storage of {address:#x}"));
        }
        let leaf = [&address[..], &leaf_of(&state.accounts[&address], root)].concat();
        host.give_pair(Item::Leaf, &path_of(&address[..]).to_be_bytes::<32>(), &leaf);
        stored.push(Stored {
            address,
            nonce: listing.nonce.to(),
            balance: listing.balance,
            code: listing.code.clone(),
            code_hash: listing.code_hash.unwrap_or_default(),
            storage: slots().flat_map(|(key, value)| [*key, *value]).collect(),
        });
    }
    host.give(Item::Block, &alloy_rlp::encode(stored));
    host.give(Item::Report, gap.unwrap_or_default().as_bytes());
    Ok(())
}

/// Takes back the accounts that one call of `list` handed over.
pub fn allocation_from(rlp: &[u8]) -> Result<Allocation, String> {
    let stored: Vec<Stored> = alloy_rlp::decode_exact(rlp).map_err(|error| error.to_string())?;
    let listing_of = |account: Stored| {
        let listing = Listing {
            balance: account.balance,
            nonce: U64::from(account.nonce),
            code: account.code,
            code_hash: Some(account.code_hash),
            storage: account
                .storage
                .as_chunks()
                .0
                .iter()
                .map(|[key, value]| (*key, *value))
                .collect(),
            storage_root: None,
        };
        (account.address, listing)
    };
    Ok(stored.into_iter().map(listing_of).collect())
}
