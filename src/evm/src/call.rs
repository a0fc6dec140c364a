//! Runs `eth_call` on a block's state. Its conventions and the texts of its reverts are geth's,
//! since tools compare them.

use crate::entries::code_from;
use crate::fault::Fault;
use crate::forks::Forks;
use crate::machine::{machine_with, setting_for};
use crate::meter::Meter;
use crate::offer::Block;
use crate::state::{Overlay, Slot, Source};
use crate::tip::Tip;
use alloy_evm::{Evm, rpc::TryIntoTxEnv};
use alloy_primitives::{Address, Bytes, keccak256};
use alloy_rpc_types_eth::TransactionRequest;
use alloy_rpc_types_eth::state::{AccountOverride, StateOverride};
use alloy_sol_types::{Panic, Revert, SolError};
use revm::context::TxEnv;
use revm::context::result::{ExecutionResult, HaltReason};
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Call {
    request: TransactionRequest,
    overrides: Option<StateOverride>,
    most_gas: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Returned(Bytes),
    Reverted { message: String, data: Bytes },
    Failed(String),
}

fn describe_panic(panic: &Panic) -> String {
    let text = match panic.code.saturating_to::<u32>() {
        0x00 => "generic panic",
        0x01 => "assert(false)",
        0x11 => "arithmetic underflow or overflow",
        0x12 => "division or modulo by zero",
        0x21 => "enum overflow",
        0x22 => "invalid encoded storage byte array accessed",
        0x31 => "out-of-bounds array access; popping on an empty array",
        0x32 => "out-of-bounds access of an array or bytesN",
        0x41 => "out of memory",
        0x51 => "uninitialized function",
        _ => return format!("unknown panic code: {:#x}", panic.code),
    };
    text.into()
}

fn outcome_of(result: ExecutionResult) -> Outcome {
    match result {
        ExecutionResult::Success { output, .. } => Outcome::Returned(output.into_data()),
        ExecutionResult::Revert { output, .. } => {
            let reason = Revert::abi_decode(&output)
                .map(|revert| revert.reason)
                .or_else(|_| Panic::abi_decode(&output).map(|panic| describe_panic(&panic)));
            let message = reason.map_or(String::new(), |reason| format!(": {reason}"));
            Outcome::Reverted { message: format!("execution reverted{message}"), data: output }
        }
        ExecutionResult::Halt { reason: HaltReason::OutOfGas(_), .. } => {
            Outcome::Failed("out of gas".into())
        }
        ExecutionResult::Halt { reason, .. } => Outcome::Failed(reason.to_string()),
    }
}

fn apply(address: Address, wanted: AccountOverride, state: &mut Overlay) -> Result<(), String> {
    if wanted.move_precompile_to.is_some() {
        return Err("movePrecompileToAddress is not supported".into());
    }
    if wanted.state.is_some() && wanted.state_diff.is_some() {
        return Err(format!("account {address} has both 'state' and 'stateDiff'"));
    }
    let mut record = state.changes.account(address, state.source);
    record.exists = true;
    record.balance = wanted.balance.unwrap_or(record.balance);
    record.nonce = wanted.nonce.unwrap_or(record.nonce);
    if let Some(code) = wanted.code {
        let hash = keccak256(&code);
        record.code = (!code.is_empty()).then_some((hash, code.len() as u32));
        state.changes.code.insert(hash, code_from(code.into()));
    }
    record.incarnation += u32::from(wanted.state.is_some());
    for (key, value) in wanted.state.or(wanted.state_diff).unwrap_or_default() {
        let slot = Slot { address, incarnation: record.incarnation, key: key.into() };
        state.changes.slots.insert(slot, value.into());
    }
    state.changes.accounts.insert(address, record);
    Ok(())
}

/// Runs the call after the last block of `tip`. The inner fault says what the state lacked.
pub fn run(
    Call { mut request, overrides, most_gas }: Call,
    forks: &Forks,
    tip: &Tip,
    source: &mut dyn Source,
) -> Result<Result<Outcome, Fault>, String> {
    let header = tip.parent().expect("a block that is read has its header");
    let rules = forks.rules_for(header, None);
    let block = Block::default();
    let mut state = Overlay::new(source, (&block, &[]), &tip.hashes, rules);
    for (address, wanted) in overrides.unwrap_or_default() {
        apply(address, wanted, &mut state)?;
    }
    let mut setting = setting_for(header, rules);
    let checks = &mut setting.cfg_env;
    checks.disable_nonce_check = true;
    checks.disable_eip3607 = true;
    checks.disable_block_gas_limit = true;
    checks.tx_gas_limit_cap = Some(u64::MAX);
    request.gas = Some(request.gas.unwrap_or(most_gas).min(most_gas));
    // A call that offers no fee sees a base fee of zero.
    let fees = [request.gas_price, request.max_fee_per_gas, request.max_priority_fee_per_gas];
    if fees.iter().all(|fee| fee.unwrap_or(0) == 0) {
        setting.block_env.basefee = 0;
    }
    let transaction: TxEnv = match request.try_into_tx_env(&setting) {
        Ok(transaction) => transaction,
        Err(error) => return Ok(Ok(Outcome::Failed(error.to_string()))),
    };
    let result = machine_with(setting, Meter::default(), rules, &mut state).transact(transaction);
    Ok(match (state.lack, result) {
        (Some(lack), _) => Err(lack),
        (None, Ok(done)) => Ok(outcome_of(done.result)),
        (None, Err(error)) => Ok(Outcome::Failed(error.to_string())),
    })
}
