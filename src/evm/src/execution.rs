//! Runs a block's transactions, either for real or to find out what they read.

use crate::deposits::check_deposits;
use crate::fault::Fault;
use crate::forks::Rules;
use crate::machine::machine_for;
use crate::offer::Block;
use crate::state::{Changes, Overlay, Record, Source, Stage};
use crate::tip::Tip;
use alloy_consensus::{
    ReceiptEnvelope, Transaction, TxEnvelope,
    transaction::{Recovered, SignerRecoverable},
};
use alloy_evm::Evm;
use alloy_evm::block::{
    BlockExecutionError, BlockExecutionResult, BlockExecutor, BlockValidationError,
};
use alloy_evm::eth::{
    EthBlockExecutionCtx, EthBlockExecutor, dao_fork, receipt_builder::AlloyReceiptBuilder,
};
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{Address, U256, map::AddressMap};
use revm::context::result::InvalidTransaction;
use revm::database::DatabaseCommitExt;
use revm::{DatabaseCommit, state::Account};
use std::{borrow::Cow, collections::BTreeMap};

/// Running totals, for a simulated clock.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Effort {
    pub gas: u64,
    pub transactions: u64,
    pub recoveries: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.gas += more.gas;
        self.transactions += more.transactions;
        self.recoveries += more.recoveries;
    }
}

pub struct Executed {
    /// The changes that lead to each root that the block states: before Byzantium one for each
    /// receipt, and then one for the header.
    pub steps: Vec<Changes>,
    pub result: BlockExecutionResult<ReceiptEnvelope>,
}

/// What speculative passes carry from one to the next. The default suits a true run.
#[derive(Default)]
pub struct Speculation {
    /// What each transaction that missed nothing did, by its index. It is not run again, though an
    /// earlier one may since have turned out otherwise.
    pub settled: BTreeMap<usize, AddressMap<Account>>,
    /// The most gas that the next pass may use. None for a true run.
    pub gas: Option<u64>,
}

impl Speculation {
    pub fn within(gas: u64) -> Self {
        Self { gas: Some(gas), ..Self::default() }
    }
}

pub struct Execution {
    pub block: Block,
    senders: Vec<Address>,
}

impl Execution {
    pub fn new(block: Block, rules: Rules, effort: &mut Effort) -> Result<Self, Fault> {
        let recover = |(index, transaction): (usize, &TxEnvelope)| {
            effort.recoveries += 1;
            // Homestead forbade the second form that each signature has.
            let sender = if rules.has(Fork::Homestead) {
                transaction.recover_signer()
            } else {
                transaction.recover_signer_unchecked()
            };
            sender.map_err(|_| Fault::invalid(format!("{index}:signature"), "it gives no sender"))
        };
        let senders =
            block.body.transactions.iter().enumerate().map(recover).collect::<Result<_, _>>()?;
        Ok(Self { block, senders })
    }

    /// The result of a speculative pass means nothing.
    pub fn pass(
        &self,
        rules: Rules,
        tip: &Tip,
        source: &mut dyn Source,
        effort: &mut Effort,
        speculation: &mut Speculation,
    ) -> Result<Executed, Fault> {
        let signed = (&self.block, &self.senders[..]);
        let mut overlay = Overlay::new(source, signed, &tip.hashes, rules);
        let outcome = self.run(rules, &mut overlay, effort, speculation);
        // A run that lacked something shows no fault of the block.
        match overlay.lack {
            Some(lack) => Err(lack),
            None => Ok(Executed { result: outcome?, steps: overlay.into_steps() }),
        }
    }

    fn run(
        &self,
        rules: Rules,
        overlay: &mut Overlay,
        effort: &mut Effort,
        speculation: &mut Speculation,
    ) -> Result<BlockExecutionResult<ReceiptEnvelope>, Fault> {
        let (header, body) = (&self.block.header, &self.block.body);
        let is_true = speculation.gas.is_none();
        if rules.forks.dao_block == Some(header.number) {
            refund_dao(overlay);
        }
        let context = EthBlockExecutionCtx {
            parent_hash: header.parent_hash,
            parent_beacon_block_root: header.parent_beacon_block_root,
            ommers: &body.ommers,
            withdrawals: body.withdrawals.as_ref().map(|list| Cow::Borrowed(&list[..])),
            extra_data: header.extra_data.clone(),
            tx_count_hint: None,
            slot_number: None,
        };
        let evm = machine_for(&self.block, rules, overlay, speculation.gas);
        let mut executor =
            EthBlockExecutor::new(evm, context, rules, AlloyReceiptBuilder::default());
        let system_fault = |error| Fault::invalid("system_call", error).presumed();
        executor.apply_pre_execution_changes().map_err(system_fault)?;

        for (index, transaction) in body.transactions.iter().enumerate() {
            if let Some(changes) = speculation.settled.get(&index) {
                executor.evm.db_mut().commit(changes.clone());
                continue;
            }
            let sender = self.senders[index];
            executor.evm.db_mut().enter(Stage::Transaction(index, transaction, sender));
            let outcome = executor
                .execute_transaction_without_commit(Recovered::new_unchecked(transaction, sender));
            effort.transactions += 1;
            let state = executor.evm.db_mut();
            if let Some(lack) = state.lack.as_ref().filter(|_| is_true) {
                return Err(lack.clone());
            }
            if let Ok(output) = &outcome
                && state.source.has_settled(&mut output.result.state.keys())
            {
                speculation.settled.insert(index, output.result.state.clone());
            }
            let all_gas = speculation.gas.unwrap_or(0);
            executor.evm.inspector().expect_unspent().inspect_err(|_| effort.gas += all_gas)?;
            match outcome {
                Ok(output) => effort.gas += executor.commit_transaction(output).tx_gas_used(),
                Err(error) if is_true => {
                    return Err(rejection(
                        index,
                        &error,
                        sender,
                        executor.evm.db_mut().record(sender),
                    ));
                }
                // Its sender may only seem to have nothing. What it calls is needed next.
                Err(_) => {
                    if let Some(recipient) = transaction.to() {
                        executor.evm.db_mut().record(recipient);
                    }
                }
            }
            executor.evm.db_mut().end_step();
        }

        executor.evm.db_mut().enter(Stage::Closing);
        if rules.has(Fork::Prague) {
            check_deposits(rules.forks.deposit_contract, &executor.receipts)?;
        }
        Ok(executor.finish().map_err(system_fault)?.1)
    }
}

/// The DAO fork's transfers come before its block's transactions. alloy would make them after.
fn refund_dao(state: &mut Overlay) {
    let Ok(drained) = state.drain_balances(dao_fork::DAO_HARDFORK_ACCOUNTS);
    let total = drained.into_iter().fold(0, u128::saturating_add);
    let Ok(()) = state.increment_balances([(dao_fork::DAO_HARDFORK_BENEFICIARY, total)]);
}

fn rejection(index: usize, error: &BlockExecutionError, sender: Address, account: Record) -> Fault {
    use InvalidTransaction::*;
    let cause = match error.as_validation() {
        Some(BlockValidationError::InvalidTx { error, .. }) => error.as_invalid_tx_err(),
        _ => None,
    };
    let mut wanted = account;
    let rule = match cause {
        Some(NonceTooHigh { tx, .. } | NonceTooLow { tx, .. }) => {
            wanted.nonce = *tx;
            "nonce"
        }
        Some(LackOfFundForMaxFee { fee, balance }) => {
            wanted.balance = account.balance.saturating_add(U256::saturating_sub(**fee, **balance));
            "balance"
        }
        Some(NonceOverflowInTransaction) => "nonce",
        Some(OverflowPaymentInTransaction) => "balance",
        Some(
            PriorityFeeGreaterThanMaxFee
            | GasPriceLessThanBasefee
            | BlobGasPriceGreaterThanMax { .. }
            | CallGasCostMoreThanGasLimit { .. }
            | GasFloorMoreThanGasLimit { .. },
        ) => "fee",
        Some(CallerGasLimitMoreThanBlock | TxGasLimitGreaterThanCap { .. }) => "gas",
        Some(RejectCallerWithCode) => "sender",
        Some(CreateInitCodeSizeLimit) => "initcode",
        Some(InvalidChainId | MissingChainId) => "signature",
        Some(
            EmptyBlobs | BlobCreateTransaction | TooManyBlobs { .. } | BlobVersionNotSupported,
        ) => "blobs",
        Some(AuthorizationListInvalidFields | EmptyAuthorizationList) => "authorizations",
        Some(_) => "type",
        None => match error.as_validation() {
            Some(BlockValidationError::TransactionGasLimitMoreThanAvailableBlockGas { .. }) => {
                "gas"
            }
            // No rule is broken, so it must not be taken for a verdict.
            _ => return Fault::unknown(format!("{index}:evm"), error),
        },
    };
    let detail = cause.map_or_else(|| error.to_string(), InvalidTransaction::to_string);
    let fault = Fault {
        remedy: (wanted != account).then(|| Box::new((sender, wanted))),
        ..Fault::invalid(format!("{index}:{rule}"), format!("from {sender:#x}: {detail}"))
    };
    // The gas that a block has left follows from how its earlier transactions ran.
    let needs_state = match cause {
        Some(NonceOverflowInTransaction | OverflowPaymentInTransaction) => false,
        Some(_) => matches!(rule, "nonce" | "balance" | "sender"),
        None => index > 0,
    };
    if needs_state { fault.presumed() } else { fault }
}
