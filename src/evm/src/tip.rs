//! What a block's checks need to know of the blocks before it, on its own branch.

use alloy_consensus::Header;
use alloy_primitives::{B256, U256};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A valid block.
pub struct Ancestor {
    pub hash: B256,
    pub header: Header,
    pub uncles: Vec<B256>,
    /// The difficulty of its branch since the opening state.
    pub work: U256,
    /// Where the host keeps its changes.
    pub drawer: u8,
}

#[derive(Default)]
pub struct Tip {
    /// They follow one another, and end with the parent. There are none until its header is known.
    pub ancestors: Vec<Rc<Ancestor>>,
    pub hashes: BTreeMap<u64, B256>,
    pub total_difficulty: Option<U256>,
}

impl Tip {
    pub fn parent(&self) -> Option<&Header> {
        self.ancestors.last().map(|ancestor| &ancestor.header)
    }
}
