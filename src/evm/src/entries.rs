//! The state as *entries*: short values under keys, which the host keeps. `entry.h` explains the
//! keys. An empty value is no entry.

use crate::code_cache::CodeCache;
use crate::host::Host;
use crate::state::{Changes, Record, Slot, Source};
use alloy_primitives::{Address, B256, U256, keccak256, map::AddressMap};
use alloy_trie::{EMPTY_ROOT_HASH, root::storage_root_unhashed};
use revm::bytecode::Bytecode;

/// Code is cut into entries of at most so many bytes.
pub const PIECE_BYTES: usize = 1024;
pub const MOST_CODE_BYTES: usize = PIECE_BYTES << 16;
const EXISTS: u8 = 1;
const HAS_STORAGE: u8 = 2;

pub type Key = [u8; 65];
pub type Entries = Vec<(Key, Vec<u8>)>;

fn key_of(family: u8, first: B256, rest: &[u8]) -> Key {
    let mut key = [0; 65];
    key[0] = family;
    key[1..33].copy_from_slice(&first[..]);
    key[33..33 + rest.len()].copy_from_slice(rest);
    key
}

/// For a path in the trie of accounts, or in the storage of the account at the path `owner`.
pub fn trie_key(owner: Option<B256>, path: B256) -> Key {
    owner.map_or(key_of(0, path, &[]), |owner| key_of(1, owner, &path[..]))
}

pub fn account_key(address: Address) -> Key {
    trie_key(None, keccak256(address))
}

pub fn slot_key(address: Address, number: U256) -> Key {
    trie_key(Some(keccak256(address)), keccak256(B256::from(number)))
}

pub fn piece_key(hash: B256, index: usize) -> Key {
    key_of(3, hash, &(index as u16).to_be_bytes())
}

/// A byte of flags, each number with its length in front, and any storage root. No number is empty,
/// so that a value keeps its length when a nonce leaves zero.
pub fn pack(record: &Record, storage_root: B256) -> Vec<u8> {
    if !record.exists {
        return Vec::new();
    }
    let mut value = vec![EXISTS];
    let mut put = |number: U256| {
        let length = number.byte_len().max(1);
        value.push(length as u8);
        value.extend(&number.to_be_bytes::<32>()[32 - length..]);
    };
    put(U256::from(record.nonce));
    put(record.balance);
    if let Some((hash, length)) = record.code {
        put(U256::from(length));
        put(hash.into());
    }
    if storage_root != EMPTY_ROOT_HASH {
        value[0] |= HAS_STORAGE;
        value.extend(storage_root);
    }
    value
}

/// Takes any bytes, because a baseline with no keys believes what it is sent.
pub fn unpack(value: &[u8]) -> (Record, B256) {
    let (flags, rest) = value.split_first().unwrap_or((&0, &[]));
    let with_root = rest.split_last_chunk().filter(|_| flags & HAS_STORAGE != 0);
    let (mut rest, root) =
        with_root.map_or((rest, EMPTY_ROOT_HASH), |(rest, root)| (rest, root.into()));
    let mut get = || {
        let (length, tail) = rest.split_first()?;
        let (number, tail) = tail.split_at_checked(usize::from(*length))?;
        rest = tail;
        U256::try_from_be_slice(number)
    };
    let record = Record {
        exists: !value.is_empty(),
        has_storage: root != EMPTY_ROOT_HASH,
        nonce: get().unwrap_or_default().saturating_to(),
        balance: get().unwrap_or_default(),
        incarnation: 0,
        code: get().zip(get()).map(|(length, hash)| (hash.into(), length.saturating_to())),
    };
    (record, root)
}

/// Each account's slots, in its last incarnation.
fn slots_of<'a>(
    changes: &'a Changes,
    incarnations: &'a AddressMap<u32>,
) -> impl Iterator<Item = (&'a Slot, &'a U256)> {
    changes.slots.iter().filter(|(slot, _)| {
        slot.incarnation == incarnations.get(&slot.address).copied().unwrap_or(0)
    })
}

/// In the order of their keys.
fn with_slots_and_code(
    mut entries: Entries,
    changes: &Changes,
    incarnations: &AddressMap<u32>,
) -> Entries {
    entries.extend(
        slots_of(changes, incarnations).map(|(slot, value)| {
            (slot_key(slot.address, slot.key), value.to_be_bytes_trimmed_vec())
        }),
    );
    for (hash, code) in &changes.code {
        entries.extend(pieces_of(*hash, code.original_byte_slice()));
    }
    entries.sort_unstable();
    entries
}

pub fn opening_entries(state: &Changes) -> Entries {
    let mut storage = AddressMap::<Vec<(B256, U256)>>::default();
    for (slot, value) in &state.slots {
        storage.entry(slot.address).or_default().push((slot.key.into(), *value));
    }
    let accounts =
        state.accounts.iter().filter(|(_, record)| record.exists).map(|(address, record)| {
            let root = storage.remove(address).map_or(EMPTY_ROOT_HASH, storage_root_unhashed);
            (account_key(*address), pack(record, root))
        });
    with_slots_and_code(accounts.collect(), state, &AddressMap::default())
}

/// One step's changes, with no storage roots. An empty entry under the first key of an account's
/// storage clears that storage. `incarnations` carries over from a block's earlier steps.
pub fn changed_entries(step: &Changes, incarnations: &mut AddressMap<u32>) -> Entries {
    let mut entries = Entries::new();
    for (address, record) in &step.accounts {
        let path = keccak256(address);
        entries.push((trie_key(None, path), pack(record, EMPTY_ROOT_HASH)));
        if incarnations.insert(*address, record.incarnation).unwrap_or(0) != record.incarnation {
            entries.push((trie_key(Some(path), B256::ZERO), Vec::new()));
        }
    }
    with_slots_and_code(entries, step, incarnations)
}

/// Code is whatever its bytes are, even if it starts as a delegation does and is none.
pub fn code_from(bytes: Vec<u8>) -> Bytecode {
    let bytes = alloy_primitives::Bytes::from(bytes);
    Bytecode::new_raw_checked(bytes.clone()).unwrap_or_else(|_| Bytecode::new_legacy(bytes))
}

pub fn pieces_of(hash: B256, code: &[u8]) -> impl Iterator<Item = (Key, Vec<u8>)> {
    let pieces = code.chunks(PIECE_BYTES).enumerate();
    pieces.map(move |(index, piece)| (piece_key(hash, index), piece.to_vec()))
}

/// Reads the state from the host's entries, for one block.
pub struct Reader<'a> {
    host: &'a Host,
    cache: &'a mut CodeCache,
    has_missed: bool,
    has_met_stub: bool,
}

impl<'a> Reader<'a> {
    pub fn new(host: &'a Host, cache: &'a mut CodeCache) -> Self {
        Self { host, cache, has_missed: false, has_met_stub: false }
    }

    fn read_leaf(&mut self, key: &Key) -> &'a [u8] {
        let value = self.host.read(key);
        self.has_missed |= value.is_none();
        let is_stub = matches!(value, Some([0, ..]));
        self.has_met_stub |= is_stub;
        value.filter(|_| !is_stub).unwrap_or_default()
    }
}

impl Source for Reader<'_> {
    fn account(&mut self, address: Address) -> Record {
        unpack(self.read_leaf(&account_key(address))).0
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        // The block has cleared what the host has.
        if slot.incarnation > 0 {
            return U256::ZERO;
        }
        U256::try_from_be_slice(self.read_leaf(&slot_key(slot.address, slot.key)))
            .unwrap_or_default()
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        self.cache.get(hash, length, |key| {
            let piece = self.host.read(key);
            self.has_missed |= piece.is_none();
            piece.unwrap_or_default()
        })
    }

    fn take_miss(&mut self) -> bool {
        std::mem::take(&mut self.has_missed)
    }

    fn take_hidden(&mut self) -> bool {
        std::mem::take(&mut self.has_met_stub)
    }

    fn wait(&mut self) {
        self.host.wait();
    }
}
