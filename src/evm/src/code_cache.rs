//! The code that a node keeps from one block to the next.

use crate::entries::{Entries, Key, MOST_CODE_BYTES, PIECE_BYTES, code_from, piece_key, pieces_of};
use crate::host::Host;
use alloy_primitives::{B256, keccak256};
use alloy_rlp::{RlpDecodable, RlpEncodable};
use revm::bytecode::Bytecode;
use std::collections::{BTreeMap, BTreeSet};

#[derive(RlpEncodable, RlpDecodable)]
struct Held {
    hash: B256,
    /// The last that ran the code.
    block: u64,
    length: u32,
}

/// What a cache holds, without the code itself.
#[derive(RlpEncodable, RlpDecodable)]
pub struct CacheList {
    blocks: u64,
    held: Vec<Held>,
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
        let held = self.held.iter().map(|(hash, (block, code))| Held {
            hash: *hash,
            block: *block,
            length: code.len() as u32,
        });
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
                changes.extend(pieces_of(*hash, code.original_byte_slice()));
            }
        }
        changes
    }

    /// Reads the listed code from the host, as far as that has it.
    pub fn fill(&mut self, list: &CacheList, host: &Host) {
        self.blocks = list.blocks;
        for Held { hash, block, length } in &list.held {
            self.get(*hash, *length, |key| host.read(key).unwrap_or_default());
            self.held.entry(*hash).and_modify(|held| held.0 = *block);
        }
        self.used.clear();
    }

    /// Reads code that is not held. None unless its pieces have the right hash, which no state root
    /// vouches for.
    pub fn get<'a>(
        &mut self,
        hash: B256,
        length: u32,
        mut read: impl FnMut(&Key) -> &'a [u8],
    ) -> Option<Bytecode> {
        // The opening lacked this account's code. What is held must not change a decision.
        if length == 0 {
            return None;
        }
        if !self.held.contains_key(&hash) {
            let mut bytes = Vec::new();
            for index in 0..(length as usize).min(MOST_CODE_BYTES).div_ceil(PIECE_BYTES) {
                bytes.extend_from_slice(read(&piece_key(hash, index)));
            }
            if bytes.len() != length as usize || keccak256(&bytes) != hash {
                return None;
            }
            self.bytes += bytes.len();
            self.held.insert(hash, (0, code_from(bytes)));
        }
        self.used.insert(hash);
        Some(self.held[&hash].1.clone())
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
