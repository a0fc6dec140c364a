//! Decides one block after another. Nodes, full nodes and the referee all do it this way.

use crate::branches::{Branches, Fate, Head, Route, Rule, Way};
use crate::execution::{Effort, Executed, Execution, Speculation};
use crate::fault::{Fault, Verdict, demand, demand_equal};
use crate::forks::{Forks, Rules, Schedule};
use crate::header;
use crate::offer::{Block, Doubt, Offer};
use crate::scout::Scout;
use crate::state::Source;
use alloy_consensus::{Eip658Value, Header, ReceiptEnvelope, TxReceipt, proofs};
use alloy_eips::eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS;
use alloy_eips::eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS;
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{Address, B256, Bloom};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// How much of the state the opening is known to have.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extent {
    /// It has the root of the first block's parent, though stubs may hide parts of it.
    Whole,
    Listed,
    /// It has what the transactions read, and so not what the calls around them do.
    Traced,
}

/// What a node starts with, beside the entries.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setup {
    pub schedule: Schedule,
    /// The block that the opening state follows, if its header is known.
    pub parent: Option<Header>,
    /// Those of earlier blocks, by their numbers.
    pub hashes: BTreeMap<u64, B256>,
    pub extent: Extent,
    /// None for an address whose opening balance is unknown.
    pub watch: Vec<Option<Address>>,
}

struct Open {
    hash: B256,
    execution: Execution,
    way: Way,
    rule: Rule,
}

enum Case {
    /// It was settled with no need of the state.
    Closed(Result<(), Fault>),
    Open(Box<Open>),
    /// There is no block to judge, but a valid one is to become the head.
    Choice(B256, Way),
}

pub struct Judge {
    forks: Forks,
    extent: Extent,
    pub branches: Branches,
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
        let is_whole = setup.extent == Extent::Whole;
        Self {
            forks: Forks::new(&setup.schedule),
            extent: setup.extent,
            branches: Branches::new(setup.parent.as_ref(), &setup.hashes),
            case: Case::Closed(Ok(())),
            doubt: None,
            effort: Effort::default(),
            unchecked: (!is_whole).then_some("opening_state").into_iter().collect(),
        }
    }

    /// The root that the state must have after a block, or zero if nothing ties it to one.
    fn root_after(&self, header: Option<&Header>) -> B256 {
        header.filter(|_| self.extent == Extent::Whole).map_or(B256::ZERO, |each| each.state_root)
    }

    pub fn head(&self) -> Head {
        let (hash, header) = self.branches.head();
        Head { hash, state_root: self.root_after(header), free_drawer: self.branches.free_drawer() }
    }

    /// Returns the way to the state that the block is to run on.
    pub fn begin(&mut self, offer: &Offer, rule: Rule) -> Route {
        self.doubt = offer.doubt.clone();
        self.case = self.open(offer, rule).unwrap_or_else(|fault| Case::Closed(Err(fault)));
        self.route()
    }

    /// Returns the way to the state of the block that is to become the head.
    pub fn begin_choice(&mut self, block: B256) -> Route {
        let way = self.branches.way_to(block).filter(|way| way.tip.parent().is_some());
        let lack = || Case::Closed(Err(Fault::unknown("head", "it is no recent valid block")));
        self.case = way.map_or_else(lack, |way| Case::Choice(block, way));
        self.route()
    }

    fn route(&self) -> Route {
        let way = match &self.case {
            Case::Open(open) => &open.way,
            Case::Choice(_, way) => way,
            Case::Closed(_) => return Route::EMPTY,
        };
        way.route(self.root_after(way.tip.parent()))
    }

    pub fn is_choosing(&self) -> bool {
        matches!(self.case, Case::Choice(..))
    }

    fn open(&mut self, offer: &Offer, rule: Rule) -> Result<Case, Fault> {
        // Even a damaged first block says which state the opening is.
        offer.header().iter().for_each(|header| self.branches.begin_before(header));
        let block = offer.decode()?;
        let way = self.branches.way_to_parent(&block.header);
        let difficulty = way.as_ref().ok().and_then(|way| way.tip.total_difficulty);
        let rules = self.forks.rules_for(&block.header, difficulty);
        // A fork that we do not know may have changed what a block's hash covers.
        let known = rules.expect_known();
        let hash =
            offer.check_whole(&block).map_err(|fault| known.clone().err().unwrap_or(fault))?;
        if block.header.number == 0 && self.branches.origin == Some(hash) {
            return Ok(Case::Closed(Ok(())));
        }
        known?;
        let opened = (|| {
            let way = way?;
            header::check_alone(&block.header, rules)?;
            match way.tip.parent() {
                Some(parent) => header::check_against(&block.header, parent, rules)?,
                None => _ = self.unchecked.insert("parent_header"),
            }
            if !header::check_uncles(&block.header, &block.body.ommers, &way.tip, rules)? {
                self.unchecked.insert("uncles");
            }
            offer.check_body(&block, rules)?;
            let execution = Execution::new(block, rules, &mut self.effort)?;
            Ok(Open { hash, execution, way, rule })
        })();
        opened
            .map(|open| Case::Open(Box::new(open)))
            .inspect_err(|fault: &Fault| self.branches.reject(hash, fault))
    }

    /// Whether the open block is from before EIP-161.
    pub fn keeps_empty_accounts(&self) -> bool {
        matches!(&self.case, Case::Open(open) if !open.rules(&self.forks).has(Fork::SpuriousDragon))
    }

    /// Runs the block, and does not compare the outcome with its header. None for the genesis,
    /// and for a choice.
    pub fn execute(&mut self, source: &mut dyn Source) -> Result<Option<Executed>, Fault> {
        let open = match &self.case {
            Case::Closed(outcome) => return outcome.clone().map(|()| None),
            Case::Choice(..) => return Ok(None),
            Case::Open(open) => open,
        };
        let (rules, tip) = (open.rules(&self.forks), &open.way.tip);
        let mut scout = Scout::new(source, &open.execution, rules, tip);
        let once = &mut Speculation::default();
        let outcome = open.execution.pass(rules, tip, &mut scout, &mut self.effort, once);
        self.effort += scout.effort;
        outcome.map(Some)
    }

    /// Runs the block, and checks all that needs no state root.
    pub fn pass(&mut self, source: &mut dyn Source) -> Result<Option<Executed>, Fault> {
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

    fn check(&mut self, source: &mut dyn Source) -> Result<Option<Executed>, Fault> {
        let (Some(executed), Case::Open(open)) = (self.execute(source)?, &self.case) else {
            return Ok(None);
        };
        let header = &open.execution.block.header;
        let needs_state = !executed.result.receipts.is_empty();
        check_receipts(header, &executed)
            .map_err(|fault| if needs_state { fault.presumed() } else { fault })?;
        if let Some(stated) = header.requests_hash {
            let has_contracts =
                [WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS]
                    .map(|address| executed.steps[0].account(address, source).code.is_some())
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
        Ok(Some(executed))
    }

    /// Takes the receipts that `pass` gave, and the state root after each of its steps. There are
    /// no roots if a stub hides one of them.
    pub fn check_roots(
        &mut self,
        mut receipts: Vec<ReceiptEnvelope>,
        roots: &[B256],
    ) -> Result<(), Fault> {
        if matches!(self.case, Case::Closed(_)) {
            return Ok(());
        }
        let detail = "the witness lacks a node that the state root depends on";
        let (last, earlier) = roots.split_last().ok_or_else(|| Fault::unknown("state", detail))?;
        let Case::Open(open) = &self.case else { return Ok(()) };
        let header = &open.execution.block.header;
        if self.extent != Extent::Whole {
            self.unchecked.extend((!earlier.is_empty()).then_some("receipts"));
            return Ok(());
        }
        if !earlier.is_empty() {
            for (receipt, root) in receipts.iter_mut().zip(earlier) {
                let inner = receipt.as_receipt_with_bloom_mut().expect("it is of a known type");
                inner.receipt.status = Eip658Value::PostState(*root);
            }
            check_receipts_root(header, &receipts)?;
        }
        demand_equal("state_root", header.state_root, *last)
    }

    /// Ends the block, with the fault that was found.
    pub fn conclude(&mut self, fault: Option<&Fault>) -> Fate {
        if self.decision(fault).starts_with("presumed") {
            self.unchecked.insert("state_root");
        }
        match (std::mem::replace(&mut self.case, Case::Closed(Ok(()))), fault) {
            (Case::Open(open), None) => {
                let Block { header, body } = open.execution.block;
                return self.branches.accept(
                    (open.hash, header),
                    &body.ommers,
                    open.way,
                    open.rule,
                );
            }
            (Case::Choice(block, way), None) => {
                self.branches.choose(block, way);
                return Fate { is_new: false, is_chosen: true };
            }
            (Case::Open(open), Some(fault)) => self.branches.reject(open.hash, fault),
            _ => {}
        }
        Fate::default()
    }
}

impl Open {
    fn rules<'a>(&self, forks: &'a Forks) -> Rules<'a> {
        forks.rules_for(&self.execution.block.header, self.way.tip.total_difficulty)
    }
}

fn check_receipts_root(header: &Header, receipts: &[ReceiptEnvelope]) -> Result<(), Fault> {
    demand_equal("receipts_root", header.receipts_root, proofs::calculate_receipt_root(receipts))
}

fn check_receipts(header: &Header, executed: &Executed) -> Result<(), Fault> {
    let receipts = &executed.result.receipts;
    demand_equal("gas_used", header.gas_used, executed.result.gas_used)?;
    // With more steps, the receipts have state roots in them, and `check_roots` sees to them.
    if executed.steps.len() == 1 {
        check_receipts_root(header, receipts)?;
    }
    let bloom = receipts.iter().fold(Bloom::ZERO, |all, receipt| all | receipt.bloom());
    demand(header.logs_bloom == bloom, "bloom", "it is not that of the logs")
}
