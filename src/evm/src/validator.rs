//! A judge whose state is the host's entries.

use crate::branches::{BranchList, Fate, Route, Rule};
use crate::code_cache::{CacheList, CodeCache};
use crate::entries::{Reader, account_key, changed_entries, pack};
use crate::fault::Fault;
use crate::host::{Host, Item};
use crate::judge::{Judge, Setup};
use crate::offer::Offer;
use crate::state::Source;
use alloy_consensus::ReceiptEnvelope;
use alloy_primitives::{Address, B256, hex};
use alloy_rlp::{RlpDecodable, RlpEncodable};
use alloy_trie::EMPTY_ROOT_HASH;
use serde_json::{Value, json};

/// All that the next block needs beside the entries.
#[derive(RlpEncodable, RlpDecodable)]
pub struct Memory {
    pub branches: BranchList,
    cache: CacheList,
}

/// What has been found of the latest block.
#[derive(Default)]
struct Finding {
    rule: Rule,
    offer: Offer,
    receipts: Vec<ReceiptEnvelope>,
    fault: Option<Fault>,
    state_root: Option<B256>,
    fate: Fate,
}

pub struct Validator {
    pub judge: Judge,
    pub cache: CodeCache,
    watch: Vec<Option<Address>>,
    finding: Finding,
}

impl Validator {
    pub fn new(setup: &Setup, cache_bytes: usize) -> Self {
        let (judge, cache) = (Judge::new(setup), CodeCache::new(cache_bytes));
        Self { judge, cache, watch: setup.watch.clone(), finding: Finding::default() }
    }

    /// Gives the host its memory, or else what has changed in the cached code.
    pub fn save(&mut self, host: &Host, with_code: bool) {
        if with_code {
            return host.give_list(&self.cache.take_changes());
        }
        let memory = Memory { branches: self.judge.branches.list(), cache: self.cache.list() };
        host.give(Item::Report, &alloy_rlp::encode(memory));
    }

    pub fn restore(&mut self, host: &Host, memory: &[u8]) -> alloy_rlp::Result<()> {
        let memory: Memory = alloy_rlp::decode_exact(memory)?;
        self.judge.branches.restore(memory.branches);
        self.cache.fill(&memory.cache, host);
        Ok(())
    }

    pub fn begin(&mut self, content: &[u8], rule: Rule) -> Result<Route, String> {
        self.finding = Finding { rule, ..Finding::default() };
        if rule == Rule::Choose {
            let block = B256::try_from(content).map_err(|error| error.to_string())?;
            return Ok(self.judge.begin_choice(block));
        }
        self.finding.offer = alloy_rlp::decode_exact(content).map_err(|error| error.to_string())?;
        Ok(self.judge.begin(&self.finding.offer, rule))
    }

    fn decision(&self) -> String {
        match (self.finding.rule, &self.finding.fault) {
            (Rule::Choose, None) => "chosen".into(),
            (_, fault) => self.judge.decision(fault.as_ref()),
        }
    }

    /// Runs the block once, waiting for whatever the host lacks, and gives the host its changes.
    pub fn run(&mut self, host: &Host) {
        match self.judge.pass(&mut Reader::new(host, &mut self.cache)) {
            Ok(Some(executed)) => {
                let incarnations = &mut Default::default();
                executed
                    .steps
                    .iter()
                    .for_each(|step| host.give_list(&changed_entries(step, incarnations)));
                self.finding.receipts = executed.result.receipts;
            }
            // A choice changes nothing, but it needs the root as a sign that its way was taken.
            Ok(None) if self.judge.is_choosing() => host.give_list(&Vec::new()),
            outcome => self.finding.fault = outcome.err(),
        }
    }

    pub fn conclude(&mut self, host: &Host, roots: &[B256]) -> Fate {
        let finding = &mut self.finding;
        if finding.fault.is_none() {
            finding.fault =
                self.judge.check_roots(std::mem::take(&mut finding.receipts), roots).err();
        }
        finding.state_root = roots.last().copied();
        finding.fate = self.judge.conclude(finding.fault.as_ref());
        self.cache.end_block();
        host.give(Item::Output, self.decision().as_bytes());
        self.finding.fate
    }

    pub fn give_balances(&mut self, host: &Host) {
        let mut reader = Reader::new(host, &mut self.cache);
        self.watch.iter().flatten().for_each(|address| _ = reader.account(*address));
        if reader.take_miss() {
            reader.wait();
        }
        reader.take_hidden();
        for address in &self.watch {
            let account =
                address.map(|each| reader.account(each)).filter(|_| !reader.take_hidden());
            let text = account.map_or("unknown".into(), |account| account.balance.to_string());
            host.give(Item::Output, text.as_bytes());
        }
    }

    /// For people, and for cheaters who need an account forged.
    pub fn describe(&self) -> Value {
        let Finding { offer, fault, state_root, fate, .. } = &self.finding;
        let decision = self.decision();
        let mut found = json!({"decision": decision, "unchecked": self.judge.unchecked});
        if let Some(fault) = fault {
            found["detail"] = json!(fault.detail);
            if let Some(remedy) = &fault.remedy {
                let (key, value) = (account_key(remedy.0), pack(&remedy.1, EMPTY_ROOT_HASH));
                found["forgery"] = json!([hex::encode(key), hex::encode(value)]);
            }
        }
        if let (Rule::Choose, (hash, Some(head))) = (self.finding.rule, self.judge.branches.head())
        {
            found["hash"] = json!(hash);
            found["number"] = json!(head.number);
        }
        let Ok(block) = offer.decode() else { return found };
        found["hash"] = json!(block.header.hash_slow());
        found["number"] = json!(block.header.number);
        found["gas_used"] = json!(block.header.gas_used);
        found["gas_limit"] = json!(block.header.gas_limit);
        found["transactions"] = json!(block.body.transactions.len());
        found["is_aside"] = json!(fault.is_none() && !fate.is_chosen);
        if decision == "valid" || (fault.is_none() && *state_root == Some(block.header.state_root))
        {
            found["state_root"] = json!("matches");
        } else if decision == "invalid state_root" {
            found["state_root"] = json!("differs");
        }
        found
    }
}
