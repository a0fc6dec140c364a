//! Finds the opening state in what geth's `prestateTracer` says of each transaction.
//!
//! A trace lists what its transaction read, as it was just before. It omits empty accounts, new
//! delegates, and all that rewards, withdrawals and system calls touch. So an account is unknown
//! until some trace states it, and blocks may have changed it by then. The blocks are therefore run
//! with a guess at the opening. Each first statement corrects the guess by the difference that it
//! shows, and the blocks are run again until the guess stands.

use crate::entries::code_from;
use crate::judge::{Judge, Setup};
use crate::offer::{Doubt, Offer};
use crate::state::{Changes, Record, Slot, Source, Stage};
use crate::world::{Allocation, Listing};
use alloy_consensus::{Transaction, TxEnvelope};
use alloy_primitives::map::{AddressSet, B256Map, HashSet};
use alloy_primitives::{Address, B256, U256};
use revm::bytecode::Bytecode;
use serde::Deserialize;

/// Two passes settle all but a guess that changed how a transaction ran.
const MOST_PASSES: usize = 5;

#[derive(Deserialize)]
pub struct Trace {
    /// Of its transaction. Older clients give none.
    hash: Option<B256>,
    accounts: Allocation,
}

#[derive(Default)]
pub struct Opening {
    pub state: Changes,
    /// The accounts that some trace lists. Any other is only taken to be empty.
    pub stated: AddressSet,
}

/// The state during one pass over the blocks.
#[derive(Default)]
struct Tracker<'a> {
    /// Until the last pass is over, its slots include those that are known to be zero.
    opening: Opening,
    /// What the earlier blocks of this pass have changed.
    applied: Changes,
    /// What the traces of this pass have listed so far.
    heard: AddressSet,
    heard_slots: HashSet<Slot>,
    has_learned: bool,
    /// The open block's traces and miner, and the running transaction's trace.
    traces: &'a [&'a Trace],
    miner: Address,
    running: Option<&'a Trace>,
    /// Whether empty accounts can exist, which no trace shows.
    keeps_empty_accounts: bool,
    /// The first reason why the open block may not have run on its true state.
    doubt: Option<String>,
    error: Option<String>,
}

impl Tracker<'_> {
    fn record(&self, address: Address) -> Record {
        let first = || self.opening.state.accounts.get(&address);
        self.applied.accounts.get(&address).or_else(first).copied().unwrap_or_default()
    }

    fn suspect(&mut self, reason: impl FnOnce() -> String) {
        self.doubt.get_or_insert_with(reason);
    }

    /// Shifts the opening and the present account alike, so that the present one is as listed.
    fn correct(&mut self, address: Address, listed: Record, so_far: &mut Changes) {
        let now = so_far.accounts.get(&address).copied().unwrap_or_else(|| self.record(address));
        let old = self.opening.state.accounts.get(&address).copied().unwrap_or_default();
        let shifted = |record: Record, gain: Record, loss: Record| {
            let mut record = Record {
                balance: record.balance.saturating_add(gain.balance).saturating_sub(loss.balance),
                nonce: record.nonce.saturating_add(gain.nonce).saturating_sub(loss.nonce),
                code: record.code.or(listed.code.filter(|_| now.code.is_none())),
                ..record
            };
            record.exists |= !record.is_empty();
            record
        };
        let new = shifted(Record { exists: false, ..old }, listed, now);
        if new == old {
            return;
        }
        self.has_learned = true;
        self.opening.state.accounts.insert(address, new);
        if so_far.accounts.contains_key(&address) || self.applied.accounts.contains_key(&address) {
            so_far.accounts.insert(address, shifted(now, new, old));
        }
    }

    fn hear_account(&mut self, address: Address, listing: &Listing, so_far: &mut Changes) {
        let listed = match listing.record(address) {
            Ok(record) => record,
            Err(error) => return self.error = Some(error),
        };
        if self.heard.insert(address) {
            self.has_learned |= self.opening.stated.insert(address);
            self.correct(address, listed, so_far);
        }
        if let Some((hash, _)) = listed.code.filter(|_| !listing.code.is_empty()) {
            self.opening.state.code.entry(hash).or_insert_with(|| code_from(listing.code.to_vec()));
        }
        let now = so_far.accounts.get(&address).copied().unwrap_or_else(|| self.record(address));
        if (now.balance, now.nonce, now.code) != (listed.balance, listed.nonce, listed.code) {
            self.suspect(|| format!("a trace has {address:#x} other than the blocks leave it"));
        }
        if self.keeps_empty_accounts && !now.exists {
            self.suspect(|| format!("a trace cannot tell whether the empty {address:#x} exists"));
        }
        for (key, value) in &listing.storage {
            let slot = Slot { address, incarnation: now.incarnation, key: *key };
            self.hear_slot(slot, *value, so_far);
        }
    }

    fn hear_slot(&mut self, slot: Slot, value: U256, so_far: &Changes) {
        let written = so_far.slots.get(&slot).or_else(|| self.applied.slots.get(&slot)).copied();
        let opening = &mut self.opening.state;
        if let Some(owner) = opening.accounts.get_mut(&slot.address).filter(|each| each.exists)
            && written.is_none()
            && slot.incarnation == 0
            && self.heard_slots.insert(slot)
        {
            owner.has_storage |= !value.is_zero();
            self.has_learned |= opening.slots.insert(slot, value) != Some(value);
        }
        if written.or(opening.slots.get(&slot).copied()).unwrap_or_default() != value {
            let address = slot.address;
            self.suspect(|| format!("a trace has a slot of {address:#x} other than the blocks do"));
        }
    }

    fn hear(&mut self, trace: &Trace, signed: (&TxEnvelope, Address), so_far: &mut Changes) {
        let (transaction, sender) = signed;
        let created = transaction.is_create().then(|| sender.create(transaction.nonce()));
        for (address, listing) in &trace.accounts {
            // Until early 2024, geth listed a new contract with the nonce that it was about to get.
            if created == Some(*address) && listing.code.is_empty() {
                let before = Listing { balance: listing.balance, ..Listing::default() };
                self.hear_account(*address, &before, so_far);
            } else {
                self.hear_account(*address, listing, so_far);
            }
        }
    }
}

impl Source for Tracker<'_> {
    fn account(&mut self, address: Address) -> Record {
        // No verdict depends on the balance to which fees are added.
        if self.running.is_some()
            && address != self.miner
            && !self.opening.stated.contains(&address)
        {
            self.suspect(|| format!("no trace lists {address:#x}, which a transaction reads"));
        }
        self.record(address)
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        let opening = &self.opening.state;
        let known = self.applied.slots.get(&slot).or_else(|| opening.slots.get(&slot)).copied();
        let is_listed = |trace: &Trace| {
            trace
                .accounts
                .get(&slot.address)
                .is_some_and(|each| each.storage.contains_key(&slot.key))
        };
        if known.is_none() && self.running.is_some_and(|trace| !is_listed(trace)) {
            let address = slot.address;
            self.suspect(|| format!("no trace lists a slot of {address:#x} that is read"));
        }
        known.unwrap_or_default()
    }

    fn code(&mut self, hash: B256, _length: u32) -> Option<Bytecode> {
        self.applied.code.get(&hash).or_else(|| self.opening.state.code.get(&hash)).cloned()
    }

    fn enter(&mut self, stage: Stage, so_far: &mut Changes) -> bool {
        self.running = None;
        let Stage::Transaction(index, transaction, sender) = stage else { return false };
        let trace = self.traces[index];
        self.hear(trace, (transaction, sender), so_far);
        self.running = Some(trace);
        true
    }
}

/// Each block's traces: by their hashes, or else in turn. Marks the blocks that lack any.
fn deal<'a>(traces: &'a [Trace], offers: &mut [Offer]) -> Vec<Vec<&'a Trace>> {
    let named: B256Map<&Trace> =
        traces.iter().filter_map(|trace| Some((trace.hash?, trace))).collect();
    let mut in_turn = traces.iter();
    let deal_one = |offer: &mut Offer| {
        let mut own = Vec::new();
        for transaction in offer.decode().map_or(Vec::new(), |block| block.body.transactions) {
            let unnamed = in_turn.next().filter(|trace| trace.hash.is_none());
            match named.get(transaction.tx_hash()).copied().or(unnamed) {
                Some(trace) => own.push(trace),
                None if offer.missing.is_empty() => {
                    offer.missing = "prestate".into();
                    offer.remark =
                        format!("no trace is of its transaction {}", transaction.tx_hash());
                }
                None => {}
            }
        }
        own
    };
    offers.iter_mut().map(deal_one).collect()
}

/// Marks each block that lacks a trace, or that may fail only because of what the traces omit.
pub fn opening_from(
    traces: &[Trace],
    setup: &Setup,
    offers: &mut [Offer],
) -> Result<Opening, String> {
    let dealt = deal(traces, offers);
    let headers: Vec<_> =
        offers.iter().map(|offer| offer.decode().ok().map(|block| block.header)).collect();
    let mut opening = Opening::default();
    for _ in 0..MOST_PASSES {
        let mut tracker = Tracker { opening, ..Tracker::default() };
        let mut judge = Judge::new(setup);
        for (index, offer) in offers.iter_mut().enumerate() {
            let Some(header) = &headers[index] else { continue };
            (tracker.traces, tracker.miner, tracker.running) =
                (&dealt[index], header.beneficiary, None);
            if !judge.begin(offer, Default::default()).is_empty() {
                let detail = "traces give the state of only one branch".into();
                offer.doubt = Some(Doubt { missing: "prestate".into(), detail });
                continue;
            }
            tracker.keeps_empty_accounts = judge.keeps_empty_accounts();
            // The receipts are not checked, since a later trace may yet correct the guess.
            let executed = judge.execute(&mut tracker);
            let next = headers[index + 1..].iter().flatten().next();
            let is_replaced = next.is_some_and(|next| next.parent_hash == header.parent_hash);
            if let Some(executed) = executed.ok().flatten().filter(|_| !is_replaced) {
                executed.steps.into_iter().for_each(|step| tracker.applied.extend(step));
                judge.conclude(None);
            }
            offer.doubt =
                tracker.doubt.take().map(|detail| Doubt { missing: "prestate".into(), detail });
        }
        if let Some(error) = tracker.error {
            return Err(error);
        }
        opening = tracker.opening;
        if !tracker.has_learned {
            break;
        }
    }
    opening.state.slots.retain(|_, value| !value.is_zero());
    opening.state.accounts.retain(|_, record| *record != Record::default());
    let in_use: HashSet<B256> =
        opening.state.accounts.values().filter_map(|record| Some(record.code?.0)).collect();
    opening.state.code.retain(|hash, _| in_use.contains(hash));
    Ok(opening)
}
