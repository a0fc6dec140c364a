//! Finds the opening state in the results of `debug_executionWitness`.
//!
//! The nodes of all the witnesses are pooled under their hashes, and the trie is walked from the
//! root of the first block's parent. A later witness thus opens whatever earlier blocks left alone.
//! Each hash that no witness opens becomes a *stub*.

use crate::entries::{Entries, MOST_CODE_BYTES, pack, pieces_of, trie_key};
use crate::offer::Offer;
use crate::parts::{BRANCH, STUB};
use crate::rpc::header_from;
use crate::state::Record;
use alloy_consensus::Header;
use alloy_primitives::{B256, Bytes, KECCAK256_EMPTY, U256, keccak256, map::B256Map};
use alloy_trie::nodes::{RlpNode, TrieNode};
use alloy_trie::{EMPTY_ROOT_HASH, Nibbles, TrieAccount};
use serde::Deserialize;
use serde_json::Value;

/// Equal subtries share their nodes, so a few nodes could stand for a trie of any size.
const MOST_ENTRIES_PER_NODE: usize = 256;

#[derive(Deserialize)]
pub struct Witness {
    state: Vec<Bytes>,
    codes: Vec<Bytes>,
    /// Each is in RLP, or as JSON-RPC has a block.
    headers: Vec<Value>,
}

struct Walk<'a> {
    nodes: B256Map<&'a Bytes>,
    codes: B256Map<&'a Bytes>,
    entries: Entries,
}

fn by_hash<'a>(all: impl Iterator<Item = &'a Bytes>) -> B256Map<&'a Bytes> {
    all.map(|each| (keccak256(each), each)).collect()
}

impl Witness {
    pub fn headers(&self) -> Result<Vec<Header>, String> {
        let read = |written: &Value| match Bytes::deserialize(written) {
            Ok(rlp) => alloy_rlp::decode_exact(rlp).ok(),
            Err(_) => header_from(written).ok(),
        };
        let in_turn = self.headers.iter().enumerate();
        in_turn
            .map(|(index, each)| read(each).ok_or(format!("header {index}: it cannot be read")))
            .collect()
    }
}

/// For each block, the bytes of the trie nodes in its witness. That is the first one left whose
/// latest header is the block's parent.
pub fn witness_sizes(witnesses: &[Witness], offers: &[Offer]) -> Vec<Option<usize>> {
    let mut by_parent = B256Map::<Vec<usize>>::default();
    for witness in witnesses.iter().rev() {
        let latest = witness.headers().into_iter().flatten().max_by_key(|header| header.number);
        let size = witness.state.iter().map(|node| node.len()).sum();
        by_parent.entry(latest.unwrap_or_default().hash_slow()).or_default().push(size);
    }
    offers.iter().map(|offer| by_parent.get_mut(&offer.header()?.parent_hash)?.pop()).collect()
}

/// With no parent, one stub hides everything.
pub fn witnessed_entries(
    witnesses: &[Witness],
    parent: Option<&Header>,
) -> Result<Entries, String> {
    let codes = witnesses.iter().flat_map(|each| &each.codes);
    let mut walk = Walk {
        nodes: by_hash(witnesses.iter().flat_map(|each| &each.state)),
        codes: by_hash(codes.filter(|code| code.len() <= MOST_CODE_BYTES)),
        entries: Entries::new(),
    };
    walk.trie(None, parent.map_or(B256::ZERO, |header| header.state_root))?;
    for (hash, code) in &walk.codes {
        walk.entries.extend(pieces_of(*hash, code));
    }
    walk.entries.sort_unstable();
    Ok(walk.entries)
}

impl Walk<'_> {
    fn trie(&mut self, owner: Option<B256>, root: B256) -> Result<(), String> {
        if root == EMPTY_ROOT_HASH {
            return Ok(());
        }
        self.node(owner, Nibbles::default(), &RlpNode::word_rlp(&root), STUB)
    }

    /// `kind` is what is known of the node if it turns out to be a stub.
    fn node(
        &mut self,
        owner: Option<B256>,
        path: Nibbles,
        link: &RlpNode,
        kind: u8,
    ) -> Result<(), String> {
        if self.entries.len() > MOST_ENTRIES_PER_NODE * self.nodes.len() {
            return Err(format!(
                "its trie has more than {MOST_ENTRIES_PER_NODE} entries for each of its nodes"
            ));
        }
        let rlp = match link.as_hash() {
            None => &link[..],
            Some(hash) => match self.nodes.get(&hash) {
                Some(rlp) => &rlp[..],
                None => {
                    let stub = [&[0, kind, path.len() as u8, 1], &hash[..]].concat();
                    self.entries.push((trie_key(owner, padded(path)), stub));
                    return Ok(());
                }
            },
        };
        let misfit = || format!("the node {} is no part of a state trie", keccak256(rlp));
        let below = |more: &Nibbles| {
            (path.len() + more.len() <= 64).then(|| path.join(more)).ok_or_else(misfit)
        };
        match alloy_rlp::decode_exact(rlp).map_err(|_| misfit())? {
            TrieNode::Branch(branch) if branch.stack.len() > 1 => {
                let nibbles = (0..16).filter(|nibble| branch.state_mask.is_bit_set(*nibble));
                nibbles.zip(&branch.stack).try_for_each(|(nibble, child)| {
                    self.node(owner, below(&Nibbles::from_nibbles([nibble]))?, child, STUB)
                })
            }
            TrieNode::Extension(extension) if !extension.key.is_empty() => {
                self.node(owner, below(&extension.key)?, &extension.child, BRANCH)
            }
            TrieNode::Leaf(leaf) if path.len() + leaf.key.len() == 64 => {
                let path = padded(below(&leaf.key)?);
                if owner.is_none() {
                    return self.account(
                        path,
                        alloy_rlp::decode_exact(&leaf.value).map_err(|_| misfit())?,
                    );
                }
                let value = alloy_rlp::decode_exact::<U256>(&leaf.value)
                    .ok()
                    .filter(|each| !each.is_zero());
                self.entries.push((
                    trie_key(owner, path),
                    value.ok_or_else(misfit)?.to_be_bytes_trimmed_vec(),
                ));
                Ok(())
            }
            _ => Err(misfit()),
        }
    }

    fn account(&mut self, path: B256, account: TrieAccount) -> Result<(), String> {
        let TrieAccount { nonce, balance, storage_root, code_hash, .. } = account;
        let length = self.codes.get(&code_hash).map_or(0, |code| code.len() as u32);
        let code = (code_hash != KECCAK256_EMPTY).then_some((code_hash, length));
        let record = Record { exists: true, nonce, balance, code, ..Record::default() };
        self.entries.push((trie_key(None, path), pack(&record, storage_root)));
        self.trie(Some(path), storage_root)
    }
}

fn padded(path: Nibbles) -> B256 {
    B256::right_padding_from(&path.pack())
}
