//! Keeps the leaves of a Merkle-Patricia trie. alloy builds and hashes its nodes.

use alloy_primitives::{B256, U256, keccak256, map::HashMap};
use alloy_trie::{HashBuilder, Nibbles, proof::ProofRetainer};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

/// A subtree with more leaves keeps its hash, down to this depth. Deeper nodes may be too short to
/// be hashed.
const FEW_LEAVES: usize = 4;
const DEEPEST_KEPT: usize = 6;

/// The keys that start with the first `depth` nibbles of `low`, whose other nibbles are zero.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Subtree {
    low: U256,
    depth: usize,
}

impl Subtree {
    fn around(key: U256, depth: usize) -> Self {
        Self { low: key & !(U256::MAX >> (4 * depth)), depth }
    }

    fn keys(self) -> RangeInclusive<U256> {
        self.low..=self.low | (U256::MAX >> (4 * self.depth))
    }

    fn children(self) -> impl Iterator<Item = Self> {
        let depth = self.depth + 1;
        (0..16).map(move |nibble| Self {
            low: self.low | U256::from(nibble) << (256 - 4 * depth),
            depth,
        })
    }
}

fn nibbles(key: U256) -> Nibbles {
    Nibbles::unpack(B256::from(key))
}

pub fn path_of(name: &[u8]) -> U256 {
    keccak256(name).into()
}

#[derive(Clone, Default)]
pub struct Trie {
    leaves: BTreeMap<U256, Vec<u8>>,
    /// Of subtrees in which no leaf has changed since.
    hashes: HashMap<Subtree, B256>,
    /// The first 64 bits of made-up keys, ascending. A witness counts them, and the root does not.
    pub padding: Vec<u64>,
}

impl Trie {
    /// An empty value removes the leaf.
    pub fn set(&mut self, path: U256, value: Vec<u8>) {
        if value.is_empty() {
            self.leaves.remove(&path);
        } else {
            self.leaves.insert(path, value);
        }
        for depth in 0..=DEEPEST_KEPT {
            self.hashes.remove(&Subtree::around(path, depth));
        }
    }

    pub fn root(&mut self) -> B256 {
        self.hash(Subtree::default())
    }

    fn hash(&mut self, subtree: Subtree) -> B256 {
        if let Some(hash) = self.hashes.get(&subtree) {
            return *hash;
        }
        let mut children = Vec::new();
        if subtree.depth < DEEPEST_KEPT
            && self.leaves.range(subtree.keys()).nth(FEW_LEAVES).is_some()
        {
            children.extend(
                subtree.children().filter(|child| self.leaves.range(child.keys()).next().is_some()),
            );
        }
        let mut builder = HashBuilder::default();
        if children.len() > 1 {
            for child in children {
                builder.add_branch(
                    nibbles(child.low).slice(subtree.depth..child.depth),
                    self.hash(child),
                    false,
                );
            }
        } else {
            for (path, value) in self.leaves.range(subtree.keys()) {
                builder.add_leaf(nibbles(*path).slice(subtree.depth..), value);
            }
        }
        *self.hashes.entry(subtree).or_insert(builder.root())
    }

    /// The first and the last key of a subtree, padding included.
    fn ends(&self, subtree: Subtree) -> Option<(U256, U256)> {
        let keys = subtree.keys();
        let widen = |start: &u64| U256::from(*start) << 192;
        let first = self.padding.partition_point(|start| widen(start) < *keys.start());
        let end = self.padding.partition_point(|start| widen(start) <= *keys.end());
        let (made_up, mut real) =
            (&self.padding[first..end], self.leaves.range(keys).map(|(path, _)| *path));
        let ends =
            [real.next(), real.next_back(), made_up.first().map(widen), made_up.last().map(widen)];
        ends.into_iter().flatten().min().zip(ends.into_iter().flatten().max())
    }

    /// Enough keys to give every node on the way to `targets` its true size. The two ends of each
    /// sibling show where it branches, which matters if a target is absent from it.
    fn outline(&self, subtree: Subtree, targets: &BTreeSet<U256>, found: &mut BTreeSet<U256>) {
        let Some((first, last)) = self.ends(subtree) else { return };
        found.extend([first, last]);
        if first != last && targets.range(subtree.keys()).next().is_some() {
            subtree.children().for_each(|child| self.outline(child, targets, found));
        }
    }

    /// The bytes of the nodes that prove what is at `targets`, each node once. A made-up leaf has
    /// the value `filler`.
    pub fn witness_bytes(&self, targets: &BTreeSet<U256>, filler: &[u8]) -> usize {
        let mut paths = BTreeSet::new();
        self.outline(Subtree::default(), targets, &mut paths);
        if paths.is_empty() || targets.is_empty() {
            return 0;
        }
        let retainer = ProofRetainer::new(targets.iter().copied().map(nibbles).collect());
        let mut builder = HashBuilder::default().with_proof_retainer(retainer);
        for path in paths {
            builder.add_leaf(nibbles(path), self.leaves.get(&path).map_or(filler, Vec::as_slice));
        }
        builder.root();
        builder.take_proof_nodes().values().map(|node| node.len()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(trie: &Trie, targets: &BTreeSet<U256>) -> (B256, usize) {
        let retainer = ProofRetainer::new(targets.iter().copied().map(nibbles).collect());
        let mut builder = HashBuilder::default().with_proof_retainer(retainer);
        trie.leaves.iter().for_each(|(path, value)| builder.add_leaf(nibbles(*path), value));
        (builder.root(), builder.take_proof_nodes().values().map(|node| node.len()).sum())
    }

    #[test]
    fn roots_and_witnesses_are_those_of_the_whole_trie() {
        let path = |index: u32| path_of(&index.to_be_bytes());
        let mut trie = Trie::default();
        for step in 1..40u32 {
            for index in 0..step * step {
                let length = ((index + step) % 40) as usize;
                trie.set(path(index * step % 3000), vec![7; length]);
            }
            let targets = (0..step).map(|index| path(index * 97)).collect();
            assert_eq!((trie.root(), trie.witness_bytes(&targets, &[])), whole(&trie, &targets));
        }
    }
}
