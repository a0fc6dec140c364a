//! All that a node remembers of the blocks before the next one.

use crate::fault::{Fault, Verdict};
use alloy_consensus::Header;
use alloy_primitives::{B256, U256};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// An uncle's parent is at most so many blocks back.
const ANCESTORS_KEPT: usize = 7;
/// A contract can read the hashes of so many.
const HASHES_KEPT: u64 = 256;
const REJECTIONS_KEPT: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
pub struct Ancestor {
    pub hash: B256,
    pub header: Header,
    pub uncles: Vec<B256>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tip {
    /// Of the last valid block, or at first of the one that the opening state follows. The first
    /// block that can be read sets it if nothing else has.
    pub hash: Option<B256>,
    /// They follow one another, and end with that block. There are none until its header is known.
    pub ancestors: VecDeque<Ancestor>,
    pub hashes: BTreeMap<u64, B256>,
    pub total_difficulty: Option<U256>,
    rejected: VecDeque<(B256, Verdict)>,
}

impl Tip {
    pub fn parent(&self) -> Option<&Header> {
        self.ancestors.back().map(|ancestor| &ancestor.header)
    }

    pub fn is_genesis(&self, hash: B256) -> bool {
        self.hash == Some(hash) && self.parent().is_some_and(|header| header.number == 0)
    }

    pub fn expect_child(&mut self, header: &Header) -> Result<(), Fault> {
        let parent = header.parent_hash;
        if *self.hash.get_or_insert(parent) == parent {
            if self.ancestors.is_empty() {
                self.hashes.insert(header.number.saturating_sub(1), parent);
            }
            return Ok(());
        }
        if let Some(&(_, verdict)) = self.rejected.iter().find(|(hash, _)| *hash == parent) {
            let fault = Fault::invalid("parent", format!("its parent {parent} is invalid"));
            return Err(Fault { verdict, ..fault });
        }
        // A chain has only one block 0, so that leaves no other branch to be on.
        if parent.is_zero()
            || (header.number == 1 && self.hashes.get(&0).is_some_and(|hash| *hash != parent))
        {
            return Err(Fault::invalid("parent", format!("no block of this chain is {parent}")));
        }
        Err(Fault::unknown("parent", format!("its parent {parent} is not the last valid block")))
    }

    pub fn extend(&mut self, hash: B256, header: &Header, uncles: &[Header]) {
        self.hash = Some(hash);
        self.hashes.insert(header.number, hash);
        self.hashes = self.hashes.split_off(&header.number.saturating_sub(HASHES_KEPT));
        let before = if header.number == 0 { Some(U256::ZERO) } else { self.total_difficulty };
        self.total_difficulty = before.map(|total| total.saturating_add(header.difficulty));
        let uncles = uncles.iter().map(Header::hash_slow).collect();
        self.ancestors.push_back(Ancestor { hash, header: header.clone(), uncles });
        if self.ancestors.len() > ANCESTORS_KEPT {
            self.ancestors.pop_front();
        }
    }

    /// Only for a block whose body fits its header. Anyone can put a wrong body under a good hash.
    pub fn reject(&mut self, hash: B256, verdict: Verdict) {
        self.rejected.push_back((hash, verdict));
        if self.rejected.len() > REJECTIONS_KEPT {
            self.rejected.pop_front();
        }
    }
}
