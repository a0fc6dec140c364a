//! The whole state in plain maps, with its tries. It is for small openings and for drawing chains.

use crate::entries::{MOST_CODE_BYTES, code_from};
use crate::state::{Changes, Record, Slot, Source};
use crate::trie::{Trie, path_of};
use alloy_primitives::{
    Address, B256, Bytes, KECCAK256_EMPTY, U64, U256, keccak256, map::AddressMap,
};
use alloy_trie::EMPTY_ROOT_HASH;
use revm::bytecode::Bytecode;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};

/// An account as a file lists it.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Listing {
    pub balance: U256,
    pub nonce: U64,
    pub code: Bytes,
    pub code_hash: Option<B256>,
    pub storage: BTreeMap<U256, U256>,
    /// A dump gives it.
    pub storage_root: Option<B256>,
}

pub type Allocation = BTreeMap<Address, Listing>;

impl Listing {
    pub fn record(&self, address: Address) -> Result<Record, String> {
        let hash = keccak256(&self.code);
        let stated = self.code_hash.filter(|stated| !stated.is_zero()).unwrap_or(hash);
        if !self.code.is_empty() && stated != hash {
            return Err(format!("account {address:#x}: its codeHash is not the hash of its code"));
        }
        if self.code.len() > MOST_CODE_BYTES {
            return Err(format!("account {address:#x}: its code is past the limit of 64 MiB"));
        }
        Ok(Record {
            exists: true,
            nonce: self.nonce.to(),
            balance: self.balance,
            code: (stated != KECCAK256_EMPTY).then_some((stated, self.code.len() as u32)),
            incarnation: 0,
            has_storage: self.storage.values().any(|value| !value.is_zero()),
        })
    }
}

pub fn state_of(allocation: &Allocation) -> Result<Changes, String> {
    let mut state = Changes::default();
    for (&address, listing) in allocation {
        let record = listing.record(address)?;
        state.accounts.insert(address, record);
        let slots = listing.storage.iter().filter(|(_, value)| !value.is_zero());
        state
            .slots
            .extend(slots.map(|(&key, &value)| (Slot { address, incarnation: 0, key }, value)));
        if let Some((hash, _)) = record.code.filter(|_| !listing.code.is_empty()) {
            state.code.insert(hash, code_from(listing.code.to_vec()));
        }
    }
    Ok(state)
}

#[derive(Clone, Default)]
pub struct World {
    pub state: Changes,
    accounts: Trie,
    /// Of each account's present incarnation.
    storage: AddressMap<Trie>,
}

impl World {
    pub fn new(state: &Changes) -> Self {
        let mut world = Self::default();
        world.apply(state);
        world
    }

    pub fn apply(&mut self, changes: &Changes) {
        let mut changed: BTreeSet<Address> = changes.accounts.keys().copied().collect();
        for (address, record) in &changes.accounts {
            let before = self.state.accounts.insert(*address, *record).unwrap_or_default();
            if before.incarnation != record.incarnation {
                self.storage.remove(address);
            }
        }
        for (slot, value) in &changes.slots {
            self.state.slots.insert(*slot, *value);
            if slot.incarnation == self.state.accounts[&slot.address].incarnation {
                let leaf = if value.is_zero() { Vec::new() } else { alloy_rlp::encode(value) };
                self.storage.entry(slot.address).or_default().set(slot_path(slot), leaf);
                changed.insert(slot.address);
            }
        }
        self.state.code.extend(changes.code.clone());
        for address in changed {
            let record = self.state.accounts[&address];
            let leaf =
                record.exists.then(|| alloy_rlp::encode(record.leaf(self.storage_root(address))));
            self.accounts.set(path_of(&address[..]), leaf.unwrap_or_default());
        }
    }

    fn storage_root(&mut self, address: Address) -> B256 {
        self.storage.get_mut(&address).map_or(EMPTY_ROOT_HASH, Trie::root)
    }

    pub fn root(&mut self) -> B256 {
        self.accounts.root()
    }
}

fn slot_path(slot: &Slot) -> U256 {
    path_of(&slot.key.to_be_bytes::<32>())
}

impl Source for World {
    fn account(&mut self, address: Address) -> Record {
        self.state.accounts.get(&address).copied().unwrap_or_default()
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        self.state.slots.get(&slot).copied().unwrap_or_default()
    }

    fn code(&mut self, hash: B256, _length: u32) -> Option<Bytecode> {
        self.state.code.get(&hash).cloned()
    }
}
