//! Hashes the subtries that the host cuts out of the state. alloy builds their nodes.

use crate::entries::unpack;
use alloy_primitives::{B256, Bytes};
use alloy_rlp::Encodable;
use alloy_trie::{HashBuilder, Nibbles, proof::ProofRetainer};

// `interface.h` explains these.
#[derive(Clone, Copy)]
#[repr(u32)]
#[expect(dead_code, reason = "only the host makes one")]
pub enum TrieKind {
    Accounts,
    Storage,
}

#[repr(u32)]
pub enum Hashed {
    Long,
    Short,
    NoTrie,
}

pub const STUB: u8 = 1;
pub const BRANCH: u8 = 2;

#[repr(C)]
pub struct TriePart {
    path: [u8; 32],
    depth: u8,
    kind: u8,
    weight: u8,
    size: u8,
    value: [u8; 116],
}

fn add_all(builder: &mut HashBuilder, parts: &[TriePart], depth: usize, kind: TrieKind) {
    let mut leaf = Vec::with_capacity(128);
    for part in parts {
        let (path, value) = (Nibbles::unpack(part.path), &part.value[..usize::from(part.size)]);
        if matches!(part.kind, STUB | BRANCH) {
            builder.add_branch(
                path.slice(depth..part.depth.into()),
                B256::from_slice(value),
                false,
            );
            continue;
        }
        leaf.clear();
        if let TrieKind::Accounts = kind {
            let (record, storage_root) = unpack(value);
            record.leaf(storage_root).encode(&mut leaf);
        } else {
            value.encode(&mut leaf);
        }
        builder.add_leaf(path.slice(depth..), &leaf);
    }
}

pub fn hash(parts: &[TriePart], depth: usize, kind: TrieKind) -> (Hashed, B256) {
    let mut builder = HashBuilder::default();
    add_all(&mut builder, parts, depth, kind);
    let root = builder.root();
    let is_long = builder.stack.last().is_some_and(|node| node.is_hash());
    (if is_long { Hashed::Long } else { Hashed::Short }, root)
}

/// The nodes on the way to some paths, each after its parent. A filler counts as one leaf here.
pub fn proof(parts: &[TriePart], depth: usize, kind: TrieKind, paths: &[[u8; 32]]) -> Vec<Bytes> {
    let targets = paths.iter().map(|path| Nibbles::unpack(path).slice(depth..)).collect();
    let mut builder = HashBuilder::default().with_proof_retainer(ProofRetainer::new(targets));
    add_all(&mut builder, parts, depth, kind);
    builder.root();
    builder.take_proof_nodes().into_nodes_sorted().into_iter().map(|(_, node)| node).collect()
}
