//! The state as revm sees it: a block's changes so far, over a source of what was there before.

use crate::entries::code_from;
use crate::fault::Fault;
use crate::forks::Rules;
use crate::offer::Block;
use alloy_consensus::{Transaction, TxEnvelope};
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{
    Address, B256, KECCAK256_EMPTY, U256,
    map::{AddressMap, B256Map, HashMap},
};
use alloy_trie::TrieAccount;
use revm::{
    Database, DatabaseCommit,
    bytecode::Bytecode,
    state::{Account, AccountInfo},
};
use std::{collections::BTreeMap, convert::Infallible, fmt};

/// All of an account but its storage and its code. The default is an address that was never used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub exists: bool,
    pub nonce: u64,
    pub balance: U256,
    /// Its hash and its length.
    pub code: Option<(B256, u32)>,
    /// How often the storage has been cleared since the source's state. Each slot belongs to one
    /// incarnation.
    pub incarnation: u32,
    /// Whether this incarnation began with a slot, or has had one set.
    pub has_storage: bool,
}

impl Record {
    /// By EIP-161.
    pub fn is_empty(&self) -> bool {
        self.balance.is_zero() && self.nonce == 0 && self.code.is_none()
    }

    /// As the trie of accounts has it.
    pub fn leaf(&self, storage_root: B256) -> TrieAccount {
        let code_hash = self.code.map_or(KECCAK256_EMPTY, |(hash, _)| hash);
        TrieAccount { nonce: self.nonce, balance: self.balance, storage_root, code_hash }
    }

    fn cleared(self) -> Self {
        Self {
            incarnation: self.incarnation.wrapping_add(self.has_storage.into()),
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Slot {
    pub address: Address,
    pub incarnation: u32,
    pub key: U256,
}

#[derive(Clone, Default)]
pub struct Changes {
    pub accounts: AddressMap<Record>,
    pub slots: HashMap<Slot, U256>,
    pub code: B256Map<Bytecode>,
}

impl Changes {
    pub fn account(&self, address: Address, source: &mut dyn Source) -> Record {
        self.accounts.get(&address).copied().unwrap_or_else(|| source.account(address))
    }

    pub fn extend(&mut self, later: Self) {
        self.accounts.extend(later.accounts);
        self.slots.extend(later.slots);
        self.code.extend(later.code);
    }
}

/// The part of a block that is about to run.
pub enum Stage<'a> {
    /// With its index and its sender.
    Transaction(usize, &'a TxEnvelope, Address),
    /// The system calls, rewards and withdrawals after the transactions.
    Closing,
}

/// The state before a block. What it does not have at hand reads as empty, and counts as missed.
pub trait Source {
    fn account(&mut self, address: Address) -> Record;
    fn slot(&mut self, slot: Slot) -> U256;
    /// None if the state has only its hash.
    fn code(&mut self, hash: B256, length: u32) -> Option<Bytecode>;
    /// Whether the transaction that has just run with these accounts need not be run again, because
    /// it was a guess and missed nothing.
    fn has_settled(&self, _accounts: &mut dyn Iterator<Item = &Address>) -> bool {
        false
    }
    /// Returns whether a read has missed since the last call.
    fn take_miss(&mut self) -> bool {
        false
    }
    /// Returns whether a stub has hidden something that was read since the last call.
    fn take_hidden(&mut self) -> bool {
        false
    }
    /// Returns once all that was missed is at hand.
    fn wait(&mut self) {}
    /// Returns whether the source has revised the state, which it may do in `so_far` too.
    fn enter(&mut self, _stage: Stage, _so_far: &mut Changes) -> bool {
        false
    }
}

pub struct Overlay<'a> {
    pub changes: Changes,
    /// What has changed since the last `end_step`. It is kept only before Byzantium.
    step: Option<Changes>,
    /// The changes that lead to each root that the block states, apart from the last.
    steps: Vec<Changes>,
    pub source: &'a mut dyn Source,
    /// The first thing that was needed and that no source has.
    pub lack: Option<Fault>,
    block: &'a Block,
    senders: &'a [Address],
    hashes: &'a BTreeMap<u64, B256>,
    rules: Rules<'a>,
    /// As revm was last shown each account.
    shown: AddressMap<Record>,
    code_lengths: B256Map<u32>,
}

impl fmt::Debug for Overlay<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Overlay")
    }
}

impl<'a> Overlay<'a> {
    pub fn new(
        source: &'a mut dyn Source,
        (block, senders): (&'a Block, &'a [Address]),
        hashes: &'a BTreeMap<u64, B256>,
        rules: Rules<'a>,
    ) -> Self {
        let (changes, steps, lack, shown, code_lengths) = Default::default();
        let step = (!rules.has(Fork::Byzantium)).then(Changes::default);
        Self {
            changes,
            step,
            steps,
            source,
            lack,
            block,
            senders,
            hashes,
            rules,
            shown,
            code_lengths,
        }
    }

    /// Ends a transaction. Before Byzantium, its receipt has the state root.
    pub fn end_step(&mut self) {
        self.steps.extend(self.step.as_mut().map(std::mem::take));
    }

    /// The changes that lead to each root that the block states.
    pub fn into_steps(mut self) -> Vec<Changes> {
        self.steps.push(self.step.unwrap_or(self.changes));
        self.steps
    }

    fn note(&mut self, change: impl Fn(&mut Changes)) {
        change(&mut self.changes);
        self.step.iter_mut().for_each(change);
    }

    fn note_hidden(&mut self, address: Address) {
        if self.source.take_hidden() {
            let detail = format!("the witness does not open what the block reads of {address:#x}");
            self.lack.get_or_insert_with(|| Fault::unknown("state", detail));
        }
    }

    pub fn enter(&mut self, stage: Stage) {
        if self.source.enter(stage, &mut self.changes) {
            self.shown.clear();
        }
    }

    pub fn record(&mut self, address: Address) -> Record {
        let record = *self
            .shown
            .entry(address)
            .or_insert_with(|| self.changes.account(address, self.source));
        self.note_hidden(address);
        record
    }

    /// EIP-7610 forbids making a contract where there is storage, and revm looks only at the nonce
    /// and the code. So such an account is shown with a nonce of 1. That changes nothing else as
    /// long as it signs nothing, and has a balance to keep it from being empty.
    fn needs_false_nonce(&self, address: Address, record: &Record) -> bool {
        let is_authority = || {
            let lists =
                self.block.body.transactions.iter().filter_map(|each| each.authorization_list());
            lists
                .flatten()
                .any(|each| each.recover_authority().is_ok_and(|signer| signer == address))
        };
        record.has_storage
            && record.nonce == 0
            && record.code.is_none()
            && !record.balance.is_zero()
            && !self.senders.contains(&address)
            && !is_authority()
    }

    fn changed(&mut self, address: Address, account: Account) -> Record {
        let before = self.record(address);
        let is_swept = account.is_empty() && self.rules.has(Fork::SpuriousDragon);
        if account.is_selfdestructed() || is_swept {
            return before.cleared();
        }
        let mut record = if account.is_created() { before.cleared() } else { before };
        record.exists = true;
        record.balance = account.info.balance;
        if !self.needs_false_nonce(address, &before) {
            record.nonce = account.info.nonce;
        }
        let hash = account.info.code_hash;
        if hash == KECCAK256_EMPTY {
            record.code = None;
        } else if record.code.is_none_or(|(old, _)| old != hash) {
            let code = account.info.code.clone().expect("new code comes with its account");
            record.code = Some((hash, code.len() as u32));
            self.note(|changes| _ = changes.code.insert(hash, code.clone()));
        }
        for (key, value) in account.changed_storage_slots() {
            let slot = Slot { address, incarnation: record.incarnation, key: *key };
            self.note(|changes| _ = changes.slots.insert(slot, value.present_value));
            record.has_storage = true;
        }
        record
    }
}

impl Database for Overlay<'_> {
    type Error = Infallible;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Infallible> {
        let record = self.record(address);
        if let Some((hash, length)) = record.code {
            let known = self.code_lengths.entry(hash).or_default();
            *known = length.max(*known);
        }
        Ok(record.exists.then(|| AccountInfo {
            balance: record.balance,
            nonce: record.nonce + u64::from(self.needs_false_nonce(address, &record)),
            code_hash: record.code.map_or(KECCAK256_EMPTY, |(hash, _)| hash),
            code: None,
            ..AccountInfo::default()
        }))
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Infallible> {
        let Some(&length) = self.code_lengths.get(&hash) else { return Ok(Bytecode::default()) };
        let found =
            self.changes.code.get(&hash).cloned().or_else(|| self.source.code(hash, length));
        if found.is_none() {
            let detail = "the opening state has the hash of this code, but not the code";
            self.lack.get_or_insert_with(|| Fault::unknown(format!("code {hash}"), detail));
        }
        // Code that starts as a delegation does is one from Prague on, and only then.
        let code = found.unwrap_or_default();
        Ok(match (code.original_byte_slice().first(), self.rules.has(Fork::Prague)) {
            (Some(0xef), true) => code_from(code.original_bytes().into()),
            (Some(0xef), false) => Bytecode::new_legacy(code.original_bytes()),
            _ => code,
        })
    }

    fn storage(&mut self, address: Address, key: U256) -> Result<U256, Infallible> {
        let slot = Slot { address, incarnation: self.record(address).incarnation, key };
        let value =
            self.changes.slots.get(&slot).copied().unwrap_or_else(|| self.source.slot(slot));
        self.note_hidden(address);
        Ok(value)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Infallible> {
        let found = self.hashes.get(&number).copied();
        if found.is_none() {
            let detail = "a contract reads the hash of that block; give it in ledger.block_hashes";
            self.lack.get_or_insert_with(|| Fault::unknown(format!("block_hash {number}"), detail));
        }
        Ok(found.unwrap_or_default())
    }
}

impl DatabaseCommit for Overlay<'_> {
    fn commit(&mut self, accounts: AddressMap<Account>) {
        for (address, account) in accounts.into_iter().filter(|(_, each)| each.is_touched()) {
            let record = self.changed(address, account);
            if self.shown.insert(address, record) != Some(record) {
                self.note(|changes| _ = changes.accounts.insert(address, record));
            }
        }
    }
}
