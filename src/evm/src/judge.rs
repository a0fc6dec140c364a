//! Decides one block after another. Nodes, full nodes and the referee all do it this way.

use crate::execution::{Effort, Executed, Execution, Speculation};
use crate::fault::{Fault, Verdict, demand, demand_equal};
use crate::forks::{Forks, Rules, Schedule};
use crate::header;
use crate::offer::{Doubt, Offer};
use crate::scout::Scout;
use crate::state::{Changes, Source};
use crate::tip::Tip;
use alloy_consensus::{Header, TxReceipt, proofs};
use alloy_eips::eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS;
use alloy_eips::eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS;
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{Address, B256, Bloom};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// How much of the state the opening is known to have.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extent {
    /// It has the root of the first block's parent.
    Whole,
    Listed,
    /// It has what the transactions read, and so not what the calls around them do.
    Traced,
}

/// What a node starts with, beside the entries.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setup {
    pub schedule: Schedule,
    pub tip: Tip,
    pub extent: Extent,
    /// None for an address whose opening balance is unknown.
    pub watch: Vec<Option<Address>>,
}

enum Case {
    /// It was settled with no need of the state.
    Closed(Result<(), Fault>),
    Open(B256, Box<Execution>),
}

pub struct Judge {
    forks: Forks,
    extent: Extent,
    pub tip: Tip,
    /// The block that has begun and has not been concluded.
    case: Case,
    /// What came with that block.
    doubt: Option<Doubt>,
    pub effort: Effort,
    /// What was believed of some block, by the names of the manual.
    pub unchecked: BTreeSet<&'static str>,
}

impl Judge {
    pub fn new(setup: &Setup) -> Self {
        Self {
            forks: Forks::new(&setup.schedule),
            extent: setup.extent,
            tip: setup.tip.clone(),
            case: Case::Closed(Ok(())),
            doubt: None,
            effort: Effort::default(),
            unchecked: BTreeSet::new(),
        }
    }

    pub fn begin(&mut self, offer: &Offer) {
        self.doubt = offer.doubt.clone();
        self.case = self.open(offer).unwrap_or_else(|fault| Case::Closed(Err(fault)));
    }

    fn open(&mut self, offer: &Offer) -> Result<Case, Fault> {
        // Even a damaged first block says which state the opening is.
        self.tip.hash = self.tip.hash.or_else(|| Some(offer.header()?.parent_hash));
        let block = offer.decode()?;
        let rules = self.forks.rules_for(&block.header, self.tip.total_difficulty);
        // A fork that we do not know may have changed what a block's hash covers.
        let known = rules.expect_known();
        let hash =
            offer.check_whole(&block).map_err(|fault| known.clone().err().unwrap_or(fault))?;
        if self.tip.is_genesis(hash) {
            return Ok(Case::Closed(Ok(())));
        }
        known?;
        let opened = (|| {
            self.tip.expect_child(&block.header)?;
            header::check_alone(&block.header, rules)?;
            match self.tip.parent() {
                Some(parent) => header::check_against(&block.header, parent, rules)?,
                None => _ = self.unchecked.insert("parent_header"),
            }
            if !header::check_uncles(&block.header, &block.body.ommers, &self.tip, rules)? {
                self.unchecked.insert("uncles");
            }
            offer.check_body(&block, rules)?;
            Execution::new(block, rules, &mut self.effort)
        })();
        if let Some(fault) = opened.as_ref().err().filter(|each| each.verdict != Verdict::Unknown) {
            self.tip.reject(hash, fault.verdict);
        }
        Ok(Case::Open(hash, Box::new(opened?)))
    }

    pub fn keeps_empty_accounts(&self, header: &Header) -> bool {
        !self.forks.rules_for(header, self.tip.total_difficulty).has(Fork::SpuriousDragon)
    }

    /// Runs the block, and does not compare the outcome with its header. None for the genesis.
    pub fn execute(&mut self, source: &mut dyn Source) -> Result<Option<Executed>, Fault> {
        let execution = match &self.case {
            Case::Closed(outcome) => return outcome.clone().map(|()| None),
            Case::Open(_, execution) => execution,
        };
        let rules = self.forks.rules_for(&execution.block.header, self.tip.total_difficulty);
        let mut scout = Scout::new(source, execution, rules, &self.tip);
        let once = &mut Speculation::default();
        let outcome = execution.pass(rules, &self.tip, &mut scout, &mut self.effort, once);
        self.effort += scout.effort;
        outcome.map(Some)
    }

    /// What the block changes, if it is valid.
    pub fn pass(&mut self, source: &mut dyn Source) -> Result<Changes, Fault> {
        self.check(source).map_err(|fault| match (fault.verdict, &self.doubt, self.extent) {
            (Verdict::PresumedInvalid, _, Extent::Whole) => {
                Fault { verdict: Verdict::Invalid, ..fault }
            }
            (Verdict::PresumedInvalid, Some(doubt), _) => Fault::unknown(
                &doubt.missing,
                format!("{}; as it is, the block breaks the rule {}", doubt.detail, fault.reason),
            ),
            _ => fault,
        })
    }

    /// As nodes output it.
    pub fn decision(&self, fault: Option<&Fault>) -> String {
        let valid = if self.extent == Extent::Whole { "valid" } else { "presumed valid" };
        fault.map_or(valid.into(), Fault::decision)
    }

    fn check(&mut self, source: &mut dyn Source) -> Result<Changes, Fault> {
        let (Some(executed), Case::Open(_, execution)) = (self.execute(source)?, &self.case) else {
            return Ok(Changes::default());
        };
        let header = &execution.block.header;
        let rules = self.forks.rules_for(header, self.tip.total_difficulty);
        let needs_state = !executed.result.receipts.is_empty();
        check_receipts(header, &executed, rules)
            .map_err(|fault| if needs_state { fault.presumed() } else { fault })?;
        if let Some(stated) = header.requests_hash {
            let has_contracts =
                [WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS]
                    .map(|address| executed.changes.account(address, source).code.is_some())
                    == [true; 2];
            let found =
                demand_equal("requests_hash", stated, executed.result.requests.requests_hash());
            if self.extent == Extent::Whole || (self.extent == Extent::Listed && has_contracts) {
                demand(has_contracts, "system_call", "a contract that Prague calls has no code")
                    .and(found)
                    .map_err(Fault::presumed)?;
            } else {
                let detail = "its requests come from contracts that the opening state lacks";
                found.map_err(|_| Fault::unknown("system_contracts", detail))?;
                self.unchecked.insert("system_calls");
            }
        }
        if !rules.has(Fork::Byzantium) && !executed.result.receipts.is_empty() {
            self.unchecked.insert("receipts");
        }
        Ok(executed.changes)
    }

    /// Ends the block, with the fault that `pass` found.
    pub fn conclude(&mut self, fault: Option<&Fault>) {
        let Case::Open(hash, execution) = std::mem::replace(&mut self.case, Case::Closed(Ok(())))
        else {
            return;
        };
        match fault.map(|fault| fault.verdict) {
            None => self.tip.extend(hash, &execution.block.header, &execution.block.body.ommers),
            Some(Verdict::Unknown) => {}
            Some(verdict) => self.tip.reject(hash, verdict),
        }
    }

    pub fn decide(&mut self, offer: &Offer, source: &mut dyn Source) -> Result<Changes, Fault> {
        self.begin(offer);
        let outcome = self.pass(source);
        self.conclude(outcome.as_ref().err());
        outcome
    }
}

fn check_receipts(header: &Header, executed: &Executed, rules: Rules) -> Result<(), Fault> {
    let receipts = &executed.result.receipts;
    demand_equal("gas_used", header.gas_used, executed.result.gas_used)?;
    // Until then a receipt has the state root after its transaction.
    if rules.has(Fork::Byzantium) || receipts.is_empty() {
        demand_equal(
            "receipts_root",
            header.receipts_root,
            proofs::calculate_receipt_root(receipts),
        )?;
    }
    let bloom = receipts.iter().fold(Bloom::ZERO, |all, receipt| all | receipt.bloom());
    demand(header.logs_bloom == bloom, "bloom", "it is not that of the logs")
}
