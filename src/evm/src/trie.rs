//! Keeps the leaves of a Merkle-Patricia trie. alloy builds and hashes its nodes.

use alloy_primitives::{B256, U256, keccak256, map::HashMap};
use alloy_trie::{HashBuilder, Nibbles};
use std::collections::BTreeMap;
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_those_of_the_whole_trie() {
        let mut trie = Trie::default();
        for step in 1..40u32 {
            for index in 0..step * step {
                let length = ((index + step) % 40) as usize;
                trie.set(path_of(&(index * step % 3000).to_be_bytes()), vec![7; length]);
            }
            let mut builder = HashBuilder::default();
            trie.leaves.iter().for_each(|(path, value)| builder.add_leaf(nibbles(*path), value));
            assert_eq!(trie.root(), builder.root());
        }
    }
}
