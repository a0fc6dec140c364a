//! Finds the opening state in what geth's `prestateTracer` says of each transaction.
//!
//! A trace has what its transaction read, as it was just before, and may leave out empty accounts.
//! So the first trace that names an account need not show how it began: an earlier transaction may
//! have made it. Only running the blocks tells which transaction met it first.

use crate::judge::{Judge, Setup};
use crate::offer::Offer;
use crate::state::{Changes, Record, Slot, Source};
use crate::world::{Allocation, Listing};
use alloy_primitives::{Address, B256, U256};
use revm::bytecode::Bytecode;

struct Tracker<'a> {
    /// Of the open block's transactions, and how many of those have begun.
    traces: &'a [Allocation],
    begun: usize,
    /// All that has been read or written, zeros included.
    state: Changes,
    opening: Allocation,
    error: Option<String>,
}

impl Tracker<'_> {
    fn listing(&self, address: Address) -> Option<&Listing> {
        // The calls that open a block come before every trace.
        let traces =
            if self.begun == 0 { self.traces } else { &self.traces[self.begun - 1..self.begun] };
        let is_empty = |each: &&Listing| {
            each.balance.is_zero() && each.nonce.is_zero() && each.code.is_empty()
        };
        traces.iter().find_map(|trace| trace.get(&address)).filter(|each| !is_empty(each))
    }
}

impl Source for Tracker<'_> {
    fn account(&mut self, address: Address) -> Record {
        if let Some(listing) =
            self.listing(address).filter(|_| !self.state.accounts.contains_key(&address))
        {
            let listing = listing.clone();
            self.error = listing.add_to(address, &mut self.state).err().or(self.error.take());
            self.opening.insert(address, listing);
        }
        *self.state.accounts.entry(address).or_default()
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        let traced =
            self.listing(slot.address).and_then(|each| each.storage.get(&slot.key)).copied();
        *self.state.slots.entry(slot).or_insert_with(|| {
            match (self.opening.get_mut(&slot.address), traced) {
                (Some(listing), Some(value)) if slot.incarnation == 0 => {
                    *listing.storage.entry(slot.key).or_insert(value)
                }
                _ => U256::ZERO,
            }
        })
    }

    fn code(&mut self, hash: B256, _length: u32) -> Option<Bytecode> {
        self.state.code.get(&hash).cloned()
    }

    fn begin_transaction(&mut self) {
        self.begun += 1;
    }
}

/// Marks the blocks that the traces do not reach.
pub fn opening_from(
    mut traces: &[Allocation],
    setup: &Setup,
    offers: &mut [Offer],
) -> Result<Allocation, String> {
    let mut judge = Judge::new(setup);
    let (state, opening) = Default::default();
    let mut tracker = Tracker { traces, begun: 0, state, opening, error: None };
    for offer in offers {
        let count = offer.decode().map_or(0, |block| block.body.transactions.len());
        let Some((own, rest)) = traces.split_at_checked(count) else {
            offer.missing = "prestate".into();
            offer.remark =
                format!("it has {count} transactions, and {} traces are left", traces.len());
            continue;
        };
        (tracker.traces, tracker.begun, traces) = (own, 0, rest);
        if let Ok(changes) = judge.decide(offer, &mut tracker) {
            tracker.state.accounts.extend(changes.accounts);
            tracker.state.slots.extend(changes.slots);
            tracker.state.code.extend(changes.code);
        }
    }
    tracker.error.map_or(Ok(tracker.opening), Err)
}
