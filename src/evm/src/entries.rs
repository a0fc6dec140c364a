//! The state as *entries*: short values under 32-byte keys, which the host keeps as it likes.
//! An empty value is no entry. The first bit of a key is set for code, and for nothing else.

use crate::host::Host;
use crate::state::{Changes, Record, Slot, Source};
use alloy_primitives::{Address, B256, U256, keccak256};
use revm::bytecode::Bytecode;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Code is cut into entries of at most so many bytes.
pub const PIECE_BYTES: usize = 1024;
pub const MOST_CODE_BYTES: usize = PIECE_BYTES << 16;
const CODE_BIT: u8 = 0x80;

pub type Entries = Vec<(B256, Vec<u8>)>;

fn state_key(name: &[u8]) -> B256 {
    let mut key = keccak256(name);
    key[0] &= !CODE_BIT;
    key
}

fn slot_key(slot: Slot) -> B256 {
    let mut name = [0; 56];
    name[..20].copy_from_slice(&slot.address[..]);
    name[20..24].copy_from_slice(&slot.incarnation.to_be_bytes());
    name[24..].copy_from_slice(&slot.key.to_be_bytes::<32>());
    state_key(&name)
}

/// The pieces of one code are neighbours, so that a large bucket brings several at once.
fn piece_key(mut hash: B256, index: usize) -> B256 {
    hash[0] |= CODE_BIT;
    hash[6..8].copy_from_slice(&(index as u16).to_be_bytes());
    hash
}

/// A byte of flags, and then each number with its length in front. None is empty, so that a value
/// keeps its length when a nonce leaves zero.
fn pack(record: &Record) -> Vec<u8> {
    if *record == Record::default() {
        return Vec::new();
    }
    let mut value = vec![u8::from(record.exists) | u8::from(record.has_storage) << 1];
    let mut put = |number: U256| {
        let length = number.byte_len().max(1);
        value.push(length as u8);
        value.extend(&number.to_be_bytes::<32>()[32 - length..]);
    };
    put(U256::from(record.nonce));
    put(record.balance);
    if record.incarnation > 0 || record.code.is_some() {
        put(U256::from(record.incarnation));
    }
    if let Some((hash, length)) = record.code {
        put(U256::from(length));
        put(hash.into());
    }
    value
}

/// Takes any bytes, because a baseline with no keys believes what it is sent.
fn unpack(value: &[u8]) -> Record {
    let (flags, mut rest) = value.split_first().unwrap_or((&0, &[]));
    let mut get = || {
        let (length, tail) = rest.split_first()?;
        let (number, tail) = tail.split_at_checked(usize::from(*length))?;
        rest = tail;
        U256::try_from_be_slice(number)
    };
    Record {
        exists: flags & 1 != 0,
        has_storage: flags & 2 != 0,
        nonce: get().unwrap_or_default().saturating_to(),
        balance: get().unwrap_or_default(),
        incarnation: get().unwrap_or_default().saturating_to(),
        code: get().zip(get()).map(|(length, hash)| (hash.into(), length.saturating_to())),
    }
}

pub fn account_entry(address: Address, record: &Record) -> (B256, Vec<u8>) {
    (state_key(&address[..]), pack(record))
}

/// In the order of their keys.
pub fn entries_of(changes: &Changes) -> Entries {
    let mut entries: Entries =
        changes.accounts.iter().map(|(address, record)| account_entry(*address, record)).collect();
    entries.extend(
        changes
            .slots
            .iter()
            .map(|(slot, value)| (slot_key(*slot), value.to_be_bytes_trimmed_vec())),
    );
    for (hash, code) in &changes.code {
        entries.extend(pieces_of(*hash, code));
    }
    entries.sort_unstable();
    entries
}

/// Code is whatever its bytes are, even if it starts as a delegation does and is none.
pub fn code_from(bytes: Vec<u8>) -> Bytecode {
    let bytes = alloy_primitives::Bytes::from(bytes);
    Bytecode::new_raw_checked(bytes.clone()).unwrap_or_else(|_| Bytecode::new_legacy(bytes))
}

fn pieces_of(hash: B256, code: &Bytecode) -> impl Iterator<Item = (B256, Vec<u8>)> {
    let pieces = code.original_byte_slice().chunks(PIECE_BYTES).enumerate();
    pieces.map(move |(index, piece)| (piece_key(hash, index), piece.to_vec()))
}

/// What a cache holds, without the code itself: each hash, the last block that ran it, and its length.
#[derive(Serialize, Deserialize)]
pub struct CacheList {
    blocks: u64,
    held: Vec<(B256, u64, u32)>,
}

/// Code that blocks have run lately. What it holds follows from the blocks alone, so all nodes
/// agree on which code must be sent.
#[derive(Default)]
pub struct CodeCache {
    /// Each with the number of the last block that ran it, counting from the first that was given.
    held: BTreeMap<B256, (u64, Bytecode)>,
    /// The sum of their lengths. Between blocks it is at most `most_bytes`.
    pub bytes: usize,
    most_bytes: usize,
    blocks: u64,
    /// Those that the open block has run, in any pass.
    used: BTreeSet<B256>,
    /// The code that the host has been given to store, with its length.
    stored: BTreeMap<B256, usize>,
}

impl CodeCache {
    pub fn new(most_bytes: usize) -> Self {
        Self { most_bytes, ..Self::default() }
    }

    pub fn list(&self) -> CacheList {
        let held = self.held.iter().map(|(hash, (block, code))| (*hash, *block, code.len() as u32));
        CacheList { blocks: self.blocks, held: held.collect() }
    }

    /// Returns the pieces of the code that has come since the last call, and empty ones for the code
    /// that has gone.
    pub fn take_changes(&mut self) -> Entries {
        let mut changes = Entries::new();
        self.stored.retain(|hash, length| {
            let pieces =
                if self.held.contains_key(hash) { 0 } else { length.div_ceil(PIECE_BYTES) };
            changes.extend((0..pieces).map(|index| (piece_key(*hash, index), Vec::new())));
            pieces == 0
        });
        for (hash, (_, code)) in &self.held {
            if self.stored.insert(*hash, code.len()).is_none() {
                changes.extend(pieces_of(*hash, code));
            }
        }
        changes
    }

    /// Reads the listed code from the host, as far as that has it.
    pub fn fill(&mut self, list: &CacheList, host: &Host) {
        self.blocks = list.blocks;
        for (hash, block, length) in &list.held {
            Reader::new(host, self).code(*hash, *length);
            self.held.entry(*hash).and_modify(|held| held.0 = *block);
        }
        self.used.clear();
    }

    fn is_overfull(&self) -> bool {
        // So that the list stays short. A cache with no bound on its bytes has none.
        const MOST_HELD: usize = 2048;
        self.bytes > self.most_bytes
            || (self.held.len() > MOST_HELD && self.most_bytes < usize::MAX)
    }

    pub fn end_block(&mut self) {
        self.blocks += 1;
        for hash in std::mem::take(&mut self.used) {
            self.held.entry(hash).and_modify(|(block, _)| *block = self.blocks);
        }
        if !self.is_overfull() {
            return;
        }
        let mut by_age: Vec<_> =
            self.held.iter().map(|(hash, (block, _))| (*block, *hash)).collect();
        by_age.sort_unstable();
        for (_, hash) in by_age {
            if self.is_overfull() {
                self.bytes -= self.held.remove(&hash).map_or(0, |(_, code)| code.len());
            }
        }
    }
}

/// Reads the state from the host's entries, for one block.
pub struct Reader<'a> {
    host: &'a Host,
    cache: &'a mut CodeCache,
    has_missed: bool,
}

impl<'a> Reader<'a> {
    pub fn new(host: &'a Host, cache: &'a mut CodeCache) -> Self {
        Self { host, cache, has_missed: false }
    }

    pub fn read(&mut self, key: B256) -> &'a [u8] {
        let value = self.host.read(key);
        self.has_missed |= value.is_none();
        value.unwrap_or_default()
    }
}

impl Source for Reader<'_> {
    fn account(&mut self, address: Address) -> Record {
        unpack(self.read(state_key(&address[..])))
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        U256::try_from_be_slice(self.read(slot_key(slot))).unwrap_or_default()
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        if !self.cache.held.contains_key(&hash) {
            let length = length as usize;
            let mut bytes = Vec::new();
            for index in 0..length.min(MOST_CODE_BYTES).div_ceil(PIECE_BYTES) {
                bytes.extend_from_slice(self.read(piece_key(hash, index)));
            }
            if bytes.is_empty() || bytes.len() != length {
                return None;
            }
            self.cache.bytes += length;
            self.cache.held.insert(hash, (0, code_from(bytes)));
        }
        self.cache.used.insert(hash);
        Some(self.cache.held[&hash].1.clone())
    }

    fn take_miss(&mut self) -> bool {
        std::mem::take(&mut self.has_missed)
    }

    fn wait(&mut self) {
        self.host.wait();
    }
}
