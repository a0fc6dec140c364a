//! Lets a block's true run pause at an entry that is not at hand, and finds more to fetch meanwhile.
//!
//! The scout runs the block with every missing entry read as empty. That decides nothing, and a
//! block's author can steer it anywhere, so its gas and its fetches are capped.

use crate::entries::PIECE_BYTES;
use crate::execution::{Effort, Execution, Speculation};
use crate::forks::Rules;
use crate::state::{Changes, Record, Slot, Source, Stage};
use crate::tip::Tip;
use alloy_primitives::{Address, B256, U256};
use revm::bytecode::Bytecode;
use std::collections::HashSet;

/// All passes together may use so many times the gas that the block says it uses.
const GAS_FACTOR: u64 = 16;
/// A block that says it uses more is taken to use this much.
const MOST_STATED_GAS: u64 = 1 << 29;
/// They may ask for one entry for so much of that stated gas. A true run pays about twice as much.
const GAS_PER_FETCH: u64 = 1000;
const SPARE_FETCHES: u64 = 16;
/// A pass also takes time that no gas measures, such as for transactions that it rejects.
const MOST_PASSES: u32 = 256;

/// The source of a true run. It never misses anything, since it waits for what it lacks.
pub struct Scout<'a> {
    source: &'a mut dyn Source,
    execution: &'a Execution,
    rules: Rules<'a>,
    tip: &'a Tip,
    speculation: Speculation,
    fetches_left: u64,
    passes_left: u32,
    /// The transaction that the true run is in. Those before `sure` are settled as they truly ran.
    running: usize,
    sure: usize,
    pub effort: Effort,
}

impl<'a> Scout<'a> {
    pub fn new(
        source: &'a mut dyn Source,
        execution: &'a Execution,
        rules: Rules<'a>,
        tip: &'a Tip,
    ) -> Self {
        let gas = execution.block.header.gas_used.min(MOST_STATED_GAS);
        Self {
            source,
            execution,
            rules,
            tip,
            speculation: Speculation::within(GAS_FACTOR * gas),
            fetches_left: gas / GAS_PER_FETCH + SPARE_FETCHES,
            passes_left: MOST_PASSES,
            running: 0,
            sure: 0,
            effort: Effort::default(),
        }
    }

    fn read<T>(&mut self, get: impl Fn(&mut dyn Source) -> T) -> T {
        let found = get(self.source);
        if !self.source.take_miss() {
            return found;
        }
        self.look_ahead();
        self.source.wait();
        get(self.source)
    }

    fn look_ahead(&mut self) {
        if self.passes_left == 0 || self.fetches_left == 0 || self.speculation.gas == Some(0) {
            return;
        }
        self.passes_left -= 1;
        // The true run has all that its earlier transactions read, so these now run as it did.
        let doubtful = std::mem::replace(&mut self.sure, self.running)..=self.running;
        self.speculation.settled.retain(|index, _| !doubtful.contains(index));
        let mut guesses = Guesses {
            source: self.source,
            fetches_left: &mut self.fetches_left,
            has_missed: false,
            missed_accounts: HashSet::new(),
        };
        let gas_before = self.effort.gas;
        let speculation = &mut self.speculation;
        _ = self.execution.pass(self.rules, self.tip, &mut guesses, &mut self.effort, speculation);
        let used = self.effort.gas - gas_before;
        speculation.gas = speculation.gas.map(|gas| gas.saturating_sub(used));
    }
}

impl Source for Scout<'_> {
    fn account(&mut self, address: Address) -> Record {
        self.read(|source| source.account(address))
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        self.read(|source| source.slot(slot))
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        self.read(|source| source.code(hash, length))
    }

    fn take_hidden(&mut self) -> bool {
        self.source.take_hidden()
    }

    fn enter(&mut self, stage: Stage, so_far: &mut Changes) -> bool {
        if let Stage::Transaction(index, ..) = stage {
            self.running = index;
        }
        self.source.enter(stage, so_far)
    }
}

/// The source of a speculative pass. Once its fetches are used up, it reads everything as empty.
struct Guesses<'a> {
    source: &'a mut dyn Source,
    fetches_left: &'a mut u64,
    /// Since the transaction began.
    has_missed: bool,
    /// In the whole pass. A later transaction is shown these without reading them again.
    missed_accounts: HashSet<Address>,
}

impl Guesses<'_> {
    fn read<T: Default>(&mut self, entries: u64, get: impl Fn(&mut dyn Source) -> T) -> T {
        let found = if *self.fetches_left > 0 { get(self.source) } else { T::default() };
        // Only what the true run reads can make a block unknown.
        self.source.take_hidden();
        if self.source.take_miss() || *self.fetches_left == 0 {
            self.has_missed = true;
            *self.fetches_left = self.fetches_left.saturating_sub(entries);
        }
        found
    }
}

impl Source for Guesses<'_> {
    fn account(&mut self, address: Address) -> Record {
        let earlier = std::mem::take(&mut self.has_missed);
        let record = self.read(1, |source| source.account(address));
        self.missed_accounts.extend(self.has_missed.then_some(address));
        self.has_missed |= earlier;
        record
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        self.read(1, |source| source.slot(slot))
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        self.read(u64::from(length).div_ceil(PIECE_BYTES as u64), |source| {
            source.code(hash, length)
        })
    }

    fn enter(&mut self, _: Stage, _: &mut Changes) -> bool {
        self.has_missed = false;
        false
    }

    fn has_settled(&self, mut accounts: &mut dyn Iterator<Item = &Address>) -> bool {
        !self.has_missed && (&mut accounts).all(|each| !self.missed_accounts.contains(each))
    }
}
