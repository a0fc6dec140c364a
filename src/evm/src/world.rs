//! The whole state in plain maps, with its tries. No node has one.

use crate::entries::{MOST_CODE_BYTES, code_from};
use crate::state::{Changes, Record, Slot, Source};
use crate::trie::{Trie, path_of};
use alloy_primitives::{
    Address, B256, Bytes, KECCAK256_EMPTY, U64, U256, keccak256, map::AddressMap,
};
use alloy_trie::{EMPTY_ROOT_HASH, TrieAccount};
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

/// An account's leaf in the state trie, which is empty if the account does not exist.
pub fn leaf_of(record: &Record, storage_root: B256) -> Vec<u8> {
    let code_hash = record.code.map_or(KECCAK256_EMPTY, |(hash, _)| hash);
    let leaf =
        TrieAccount { nonce: record.nonce, balance: record.balance, storage_root, code_hash };
    if record.exists { alloy_rlp::encode(leaf) } else { Vec::new() }
}

/// What a stateless client would be sent for a block.
#[derive(Default)]
pub struct Witness {
    pub keys: usize,
    pub trie_bytes: usize,
    pub code_bytes: usize,
}

#[derive(Clone, Default)]
pub struct World {
    pub state: Changes,
    accounts: Trie,
    /// Of each account's present incarnation.
    storage: AddressMap<Trie>,
    /// Since the last witness: the paths of the slots of each account, and the code.
    read: BTreeMap<Address, BTreeSet<U256>>,
    code_read: BTreeMap<B256, u32>,
}

impl World {
    pub fn new(state: &Changes) -> Self {
        let mut world = Self::default();
        world.apply(state);
        world
    }

    /// Adds `count` made-up leaves to the tries, to each in proportion to what it has.
    pub fn pad(&mut self, count: u64) {
        let total = (self.state.accounts.len() + self.state.slots.len()).max(1) as u64;
        let mut slots = AddressMap::<u64>::default();
        self.state.slots.keys().for_each(|slot| *slots.entry(slot.address).or_default() += 1);
        let made_up = |name: &[u8], share: u64| {
            let mut number: u64 = path_of(name).wrapping_to();
            let next = |_| {
                // Knuth's generator, whose high bits are good enough to place a leaf.
                number = number.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                number
            };
            let mut starts: Vec<u64> = (0..count * share / total).map(next).collect();
            starts.sort_unstable();
            starts
        };
        self.accounts.padding = made_up(&[], total - self.state.slots.len() as u64);
        for (address, share) in slots {
            self.storage.entry(address).or_default().padding = made_up(&address[..], share);
        }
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
            let leaf = leaf_of(&record, self.storage_root(address));
            self.accounts.set(path_of(&address[..]), leaf);
        }
    }

    pub fn storage_root(&mut self, address: Address) -> B256 {
        self.storage.get_mut(&address).map_or(EMPTY_ROOT_HASH, Trie::root)
    }

    pub fn root(&mut self) -> B256 {
        self.accounts.root()
    }

    /// For all that has been read since the last call. Nothing may have been applied meanwhile.
    pub fn take_witness(&mut self) -> Witness {
        let read = std::mem::take(&mut self.read);
        let paths = read.keys().map(|address| path_of(&address[..])).collect();
        let mut witness = Witness {
            keys: read.len(),
            trie_bytes: self
                .accounts
                .witness_bytes(&paths, &alloy_rlp::encode(TrieAccount::default())),
            code_bytes: std::mem::take(&mut self.code_read)
                .values()
                .map(|length| *length as usize)
                .sum(),
        };
        for (address, paths) in read {
            witness.keys += paths.len();
            witness.trie_bytes +=
                self.storage.get(&address).map_or(0, |trie| trie.witness_bytes(&paths, &[1]));
        }
        witness
    }
}

fn slot_path(slot: &Slot) -> U256 {
    path_of(&slot.key.to_be_bytes::<32>())
}

impl Source for World {
    fn account(&mut self, address: Address) -> Record {
        self.read.entry(address).or_default();
        self.state.accounts.get(&address).copied().unwrap_or_default()
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        self.read.entry(slot.address).or_default().insert(slot_path(&slot));
        self.state.slots.get(&slot).copied().unwrap_or_default()
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        self.code_read.insert(hash, length);
        self.state.code.get(&hash).cloned()
    }
}
