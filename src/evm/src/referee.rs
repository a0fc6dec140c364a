//! Decides a whole chain before any node does, and says what it finds of each block.

use crate::entries::{Reader, account_entry};
use crate::judge::{Extent, Judge, Setup};
use crate::offer::Offer;
use crate::state::{Changes, Record, Slot, Source};
use crate::validator::balance_text;
use crate::world::{Witness, World};
use alloy_primitives::{Address, B256, U256, hex};
use revm::bytecode::Bytecode;
use serde_json::{Value, json};

/// A state that follows the chain. Only one with tries gives witnesses and roots.
pub trait Books: Source {
    /// For all that has been read since the last call.
    fn witness(&mut self) -> Option<Witness>;
    /// Returns the new root.
    fn commit(&mut self, changes: Changes) -> Option<B256>;
}

impl Books for World {
    fn witness(&mut self) -> Option<Witness> {
        Some(self.take_witness())
    }

    fn commit(&mut self, changes: Changes) -> Option<B256> {
        self.apply(&changes);
        Some(self.root())
    }
}

/// The blocks' changes over an opening state that stays with the host.
pub struct Changed<'a> {
    pub opening: Reader<'a>,
    pub changes: Changes,
}

impl Source for Changed<'_> {
    fn account(&mut self, address: Address) -> Record {
        self.changes.account(address, &mut self.opening)
    }

    fn slot(&mut self, slot: Slot) -> U256 {
        self.changes.slots.get(&slot).copied().unwrap_or_else(|| self.opening.slot(slot))
    }

    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode> {
        self.changes.code.get(&hash).cloned().or_else(|| self.opening.code(hash, length))
    }
}

impl Books for Changed<'_> {
    fn witness(&mut self) -> Option<Witness> {
        None
    }

    fn commit(&mut self, changes: Changes) -> Option<B256> {
        self.changes.extend(changes);
        None
    }
}

pub fn referee(setup: &Setup, mut state: impl Books, offers: &[Offer]) -> Value {
    let mut judge = Judge::new(setup);
    let mut judge_one = |offer: &Offer| {
        let outcome = judge.decide(offer, &mut state);
        let fault = outcome.as_ref().err();
        let mut found = json!({"decision": judge.decision(fault)});
        if let Some(witness) = state.witness() {
            found["keys"] = json!(witness.keys);
            found["witness_bytes"] = json!(witness.trie_bytes);
            found["code_bytes"] = json!(witness.code_bytes);
        }
        if let Some(fault) = fault {
            found["detail"] = json!(fault.detail);
            if let Some(remedy) = &fault.remedy {
                let (key, value) = account_entry(remedy.0, &remedy.1);
                found["forgery"] = json!([hex::encode(key), hex::encode(value)]);
            }
        }
        let Ok(block) = offer.decode() else { return found };
        found["hash"] = json!(block.header.hash_slow());
        found["number"] = json!(block.header.number);
        found["gas_used"] = json!(block.header.gas_used);
        found["gas_limit"] = json!(block.header.gas_limit);
        found["transactions"] = json!(block.body.transactions.len());
        if let Ok(changes) = outcome {
            let is_right = state.commit(changes).map(|root| root == block.header.state_root);
            found["state_root"] = json!(match (is_right, setup.extent) {
                (Some(true), _) => "matches",
                (Some(false), Extent::Whole) => "differs",
                _ => "unknown",
            });
        }
        found
    };
    let blocks: Vec<Value> = offers.iter().map(&mut judge_one).collect();
    let balances: Vec<String> =
        setup.watch.iter().map(|each| balance_text(each.map(|at| state.account(at)))).collect();
    if setup.extent != Extent::Whole {
        judge.unchecked.insert("opening_state");
    }
    json!({"blocks": blocks, "balances": balances, "unchecked": judge.unchecked})
}
