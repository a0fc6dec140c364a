//! The recent valid blocks of every branch, and which branch is chosen.

use crate::fault::{Fault, Verdict};
use crate::tip::{Ancestor, Tip};
use alloy_consensus::Header;
use alloy_primitives::{B256, U256};
use alloy_rlp::{RlpDecodable, RlpEncodable};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A branch may leave the chosen one at most so many blocks before its head.
const DEEPEST_FORK: usize = 64;
/// An uncle's parent is at most so many blocks back.
const ANCESTORS_NEEDED: usize = 7;
/// A contract can read the hashes of so many.
const HASHES_NEEDED: usize = 256;
/// One fewer than the host has drawers, so that one is always free.
const MOST_KEPT: usize = 255;
const REJECTIONS_KEPT: usize = 16;

// `interface.h` explains these five.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(u8)]
#[expect(dead_code, reason = "only the host makes some")]
pub enum Rule {
    #[default]
    ByChain,
    IfNext,
    Choose,
}

#[repr(C)]
pub struct Kept {
    hash: B256,
    parent: B256,
    number: u64,
    time: u64,
    is_mined: bool,
}

#[repr(C)]
pub struct Head {
    pub hash: B256,
    pub state_root: B256,
    pub free_drawer: u8,
}

#[repr(C)]
pub struct Route {
    state_root: B256,
    undone: u16,
    length: u16,
    drawers: [u8; MOST_KEPT + 1],
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Fate {
    pub is_new: bool,
    pub is_chosen: bool,
}

impl Route {
    pub const EMPTY: Self = Self { state_root: B256::ZERO, undone: 0, length: 0, drawers: [0; _] };

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }
}

/// From the head back to a fork, and on to a block's parent.
pub struct Way {
    pub undone: Vec<u8>,
    pub redone: Vec<u8>,
    pub tip: Tip,
}

impl Way {
    pub fn route(&self, state_root: B256) -> Route {
        let all = [&self.undone[..], &self.redone].concat();
        let (undone, length) = (self.undone.len() as u16, all.len() as u16);
        let mut route = Route { state_root, undone, length, ..Route::EMPTY };
        route.drawers[..all.len()].copy_from_slice(&all);
        route
    }
}

#[derive(Clone, RlpEncodable, RlpDecodable)]
struct Rejection {
    hash: B256,
    is_presumed: bool,
}

/// An ancestor without its hash. A newcomer works that out, so no anchor can misstate it.
#[derive(RlpEncodable, RlpDecodable)]
struct Saved {
    header: Header,
    uncles: Vec<B256>,
    work: U256,
    drawer: u8,
}

/// All of `Branches` that blocks change.
#[derive(RlpEncodable, RlpDecodable)]
pub struct BranchList {
    origin: B256,
    head: B256,
    kept: Vec<Saved>,
    numbers: Vec<u64>,
    hashes: Vec<B256>,
    rejected: Vec<Rejection>,
}

pub struct Branches {
    /// The block that the opening state follows, and the last block of the chosen branch. Unless
    /// the setup names the origin, both are None until a block has named its parent.
    pub origin: Option<B256>,
    head: Option<B256>,
    /// If it has, the origin is a parent only for as long as that header is kept.
    has_origin_header: bool,
    /// The total difficulty at the origin, which is known only for a genesis.
    first_difficulty: Option<U256>,
    kept: BTreeMap<B256, Rc<Ancestor>>,
    /// Those of the chosen branch, by their numbers.
    hashes: BTreeMap<u64, B256>,
    rejected: Vec<Rejection>,
}

impl Branches {
    pub fn new(origin: Option<&Header>, hashes: &BTreeMap<u64, B256>) -> Self {
        let hash = origin.map(Header::hash_slow);
        let mut branches = Self {
            origin: hash,
            head: hash,
            has_origin_header: hash.is_some(),
            first_difficulty: origin.filter(|each| each.number == 0).map(|each| each.difficulty),
            kept: BTreeMap::new(),
            hashes: hashes.clone(),
            rejected: Vec::new(),
        };
        if let Some((hash, header)) = hash.zip(origin) {
            branches.hashes.insert(header.number, hash);
            branches.keep(
                hash,
                Saved { header: header.clone(), uncles: Vec::new(), work: U256::ZERO, drawer: 0 },
            );
        }
        branches
    }

    fn keep(&mut self, hash: B256, Saved { header, uncles, work, drawer }: Saved) {
        self.kept.insert(hash, Rc::new(Ancestor { hash, header, uncles, work, drawer }));
    }

    /// Takes this header's parent for the origin, if there is none yet.
    pub fn begin_before(&mut self, header: &Header) {
        if self.origin.is_none() {
            (self.origin, self.head) = (Some(header.parent_hash), Some(header.parent_hash));
        }
    }

    pub fn head(&self) -> (B256, Option<&Header>) {
        let hash = self.head.unwrap_or_default();
        (hash, self.kept.get(&hash).map(|each| &each.header))
    }

    pub fn free_drawer(&self) -> u8 {
        let mut is_taken = [false; MOST_KEPT + 1];
        self.kept.values().for_each(|each| is_taken[usize::from(each.drawer)] = true);
        is_taken.iter().position(|taken| !taken).unwrap_or(0) as u8
    }

    /// That block and its ancestors, as far as they are kept.
    fn line(&self, hash: B256) -> impl Iterator<Item = &Rc<Ancestor>> {
        std::iter::successors(self.kept.get(&hash), |each| self.kept.get(&each.header.parent_hash))
    }

    /// Returns how many of the kept blocks it has written.
    pub fn copy_kept(&self, out: &mut [Kept]) -> usize {
        for (place, each) in out.iter_mut().zip(self.kept.values()) {
            let Header { parent_hash, number, timestamp, difficulty, .. } = each.header;
            let is_mined = !difficulty.is_zero();
            *place =
                Kept { hash: each.hash, parent: parent_hash, number, time: timestamp, is_mined };
        }
        self.kept.len()
    }

    pub fn way_to_parent(&self, child: &Header) -> Result<Way, Fault> {
        let mut way = self.way_to(child.parent_hash).ok_or_else(|| self.lack_of(child))?;
        if way.tip.ancestors.is_empty() {
            way.tip.hashes.insert(child.number.saturating_sub(1), child.parent_hash);
        }
        Ok(way)
    }

    /// The way to a block that may become the head, or a parent.
    pub fn way_to(&self, block: B256) -> Option<Way> {
        self.way_within(DEEPEST_FORK, block)
    }

    /// The way to any kept block, whose state can be read.
    pub fn way_to_read(&self, block: B256) -> Option<Way> {
        self.way_within(MOST_KEPT, block).filter(|way| !way.tip.ancestors.is_empty())
    }

    fn way_within(&self, deepest_fork: usize, parent: B256) -> Option<Way> {
        let lineage =
            |hash| std::iter::once(hash).chain(self.line(hash).map(|each| each.header.parent_hash));
        let chosen: Vec<B256> = lineage(self.head().0).take(deepest_fork + 1).collect();
        let is_known = |hash: &B256| {
            self.kept.contains_key(hash) || (self.origin == Some(*hash) && !self.has_origin_header)
        };
        let meets = |(ahead, hash)| Some((ahead, chosen.iter().position(|each| *each == hash)?));
        let fork = lineage(parent).take_while(is_known).enumerate().find_map(meets);
        let (ahead, behind) = fork?;

        let undone: Vec<_> = self.line(self.head().0).take(behind).collect();
        let redone: Vec<_> = self.line(parent).take(ahead).collect();
        let mut hashes = self.hashes.clone();
        undone.iter().for_each(|each| _ = hashes.remove(&each.header.number));
        hashes.extend(redone.iter().map(|each| (each.header.number, each.hash)));
        let mut ancestors: Vec<_> = self.line(parent).take(ANCESTORS_NEEDED).cloned().collect();
        ancestors.reverse();
        let total_difficulty =
            self.first_difficulty.map(|first| first.saturating_add(self.work_at(parent)));
        Some(Way {
            undone: undone.iter().map(|each| each.drawer).collect(),
            redone: redone.iter().rev().map(|each| each.drawer).collect(),
            tip: Tip { ancestors, hashes, total_difficulty },
        })
    }

    fn work_at(&self, hash: B256) -> U256 {
        self.kept.get(&hash).map_or(U256::ZERO, |each| each.work)
    }

    /// Why there is no way to a block's parent.
    fn lack_of(&self, child: &Header) -> Fault {
        let parent = child.parent_hash;
        if let Some(rejection) = self.rejected.iter().find(|each| each.hash == parent) {
            let fault = Fault::invalid("parent", format!("its parent {parent} is invalid"));
            return if rejection.is_presumed { fault.presumed() } else { fault };
        }
        // A chain has only one block 0, so that leaves no other branch to be on.
        if parent.is_zero()
            || (child.number == 1 && self.hashes.get(&0).is_some_and(|hash| *hash != parent))
        {
            return Fault::invalid("parent", format!("no block of this chain is {parent}"));
        }
        let detail = format!(
            "its parent {parent} is no valid block on a branch of the last {DEEPEST_FORK} blocks"
        );
        Fault::unknown("parent", detail)
    }

    /// By the chain's own rule, the branch with the most difficulty is chosen before the merge, and
    /// after it the last valid block.
    pub fn accept(
        &mut self,
        (hash, header): (B256, Header),
        uncles: &[Header],
        way: Way,
        rule: Rule,
    ) -> Fate {
        let (head, head_header) = self.head();
        let work = self.work_at(header.parent_hash).saturating_add(header.difficulty);
        let has_merged = head_header.is_some_and(|each| each.difficulty.is_zero());
        let is_better = header.difficulty.is_zero() || (!has_merged && work > self.work_at(head));
        let is_chosen = header.parent_hash == head || (rule == Rule::ByChain && is_better);
        let is_new = !self.kept.contains_key(&hash);
        if is_new {
            let uncles = uncles.iter().map(Header::hash_slow).collect();
            self.keep(hash, Saved { header, uncles, work, drawer: self.free_drawer() });
        }
        if is_chosen {
            self.choose(hash, way);
        }
        if self.kept.len() > MOST_KEPT {
            self.drop_oldest_side_block();
        }
        Fate { is_new, is_chosen }
    }

    /// Makes a kept block the head. The way leads to that block or to its parent.
    pub fn choose(&mut self, hash: B256, way: Way) {
        let number = self.kept[&hash].header.number;
        let before = |blocks: usize| number.saturating_sub((DEEPEST_FORK + blocks) as u64);
        self.head = Some(hash);
        self.hashes = way.tip.hashes;
        self.hashes.insert(number, hash);
        self.hashes = self.hashes.split_off(&before(HASHES_NEEDED));
        self.kept.retain(|_, each| each.header.number >= before(ANCESTORS_NEEDED));
    }

    fn drop_oldest_side_block(&mut self) {
        let is_aside =
            |each: &&Rc<Ancestor>| self.hashes.get(&each.header.number) != Some(&each.hash);
        let oldest = self.kept.values().filter(is_aside).min_by_key(|each| each.header.number);
        let hash = oldest.expect("the chosen branch has fewer blocks than are kept").hash;
        self.kept.remove(&hash);
    }

    /// Only for a block whose body fits its header. Anyone can put a wrong body under a good hash.
    pub fn reject(&mut self, hash: B256, fault: &Fault) {
        if fault.verdict == Verdict::Unknown {
            return;
        }
        self.rejected
            .push(Rejection { hash, is_presumed: fault.verdict == Verdict::PresumedInvalid });
        if self.rejected.len() > REJECTIONS_KEPT {
            self.rejected.remove(0);
        }
    }

    pub fn list(&self) -> BranchList {
        let saved = |each: &Rc<Ancestor>| Saved {
            header: each.header.clone(),
            uncles: each.uncles.clone(),
            work: each.work,
            drawer: each.drawer,
        };
        BranchList {
            origin: self.origin.unwrap_or_default(),
            head: self.head().0,
            kept: self.kept.values().map(saved).collect(),
            numbers: self.hashes.keys().copied().collect(),
            hashes: self.hashes.values().copied().collect(),
            rejected: self.rejected.clone(),
        }
    }

    pub fn restore(&mut self, list: BranchList) {
        let given = |hash: B256| (!hash.is_zero()).then_some(hash);
        (self.origin, self.head) = (given(list.origin), given(list.head));
        self.kept.clear();
        list.kept.into_iter().for_each(|each| self.keep(each.header.hash_slow(), each));
        self.hashes = list.numbers.into_iter().zip(list.hashes).collect();
        self.rejected = list.rejected;
    }
}
