//! The rules of a header and of its uncles. revm runs none of these.

use crate::fault::{Fault, demand, demand_equal};
use crate::forks::{BaseFee, Rules};
use crate::tip::Tip;
use alloy_consensus::{EMPTY_OMMER_ROOT_HASH, Header, constants::MAXIMUM_EXTRA_DATA_SIZE};
use alloy_eips::eip1559::{BaseFeeParams, INITIAL_BASE_FEE};
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{I256, U256};

const LEAST_GAS_LIMIT: u64 = 5000;
pub const LEAST_DIFFICULTY: u64 = 131_072;

// Development chains break these two rules by default, so the details say what to set.
const REPEATED_TIME: &str = "it repeats its parent's time, and Ethereum needs a later one. A \
    development chain does that when it mines twice in a second; start anvil with --block-time 1";
const REPEATED_BASE_FEE: &str = " by EIP-1559. A development chain repeats its first base fee; \
    start anvil with --base-fee 0";

/// A field that a fork added to the header.
pub struct LaterField {
    pub rule: &'static str,
    /// As JSON-RPC names it.
    pub key: &'static str,
    pub fork: Fork,
    pub is_there: bool,
}

/// In the order of the encoding.
pub fn later_fields(header: &Header) -> [LaterField; 6] {
    let has_beacon_root = header.parent_beacon_block_root.is_some();
    [
        ("base_fee", "baseFeePerGas", Fork::London, header.base_fee_per_gas.is_some()),
        ("withdrawals_root", "withdrawalsRoot", Fork::Shanghai, header.withdrawals_root.is_some()),
        ("blob_gas_used", "blobGasUsed", Fork::Cancun, header.blob_gas_used.is_some()),
        ("excess_blob_gas", "excessBlobGas", Fork::Cancun, header.excess_blob_gas.is_some()),
        ("beacon_root", "parentBeaconBlockRoot", Fork::Cancun, has_beacon_root),
        ("requests_hash", "requestsHash", Fork::Prague, header.requests_hash.is_some()),
    ]
    .map(|(rule, key, fork, is_there)| LaterField { rule, key, fork, is_there })
}

/// What can be told with no parent.
pub fn check_alone(header: &Header, rules: Rules) -> Result<(), Fault> {
    for LaterField { rule, fork, is_there, .. } in later_fields(header) {
        if is_there != rules.has(fork) {
            return Err(Fault::invalid(
                rule,
                format!("a header has it from {fork} on, and only then"),
            ));
        }
    }
    if header.block_access_list_hash.is_some() {
        return Err(Fault::unknown("fork", "the header has fields that no known fork has"));
    }
    let is_limit_in_range = (LEAST_GAS_LIMIT..1 << 63).contains(&header.gas_limit);
    demand(is_limit_in_range, "gas_limit", "it is out of range")?;
    demand(header.gas_used <= header.gas_limit, "gas_used", "it is above the limit")?;
    demand(header.extra_data.len() <= MAXIMUM_EXTRA_DATA_SIZE, "extra_data", "it is too long")?;
    if let Some(first) = rules.forks.dao_block {
        let is_marked = header.extra_data[..] == *b"dao-hard-fork";
        let needs_mark = (first..first.saturating_add(10)).contains(&header.number);
        demand(is_marked || !needs_mark, "extra_data", "it lacks the mark of the DAO fork")?;
    }
    if rules.is_merged {
        demand_equal("difficulty", header.difficulty, U256::ZERO)?;
        demand(header.nonce.is_zero(), "nonce", "it is zero after the merge")?;
        let has_none = header.ommers_hash == EMPTY_OMMER_ROOT_HASH;
        demand(has_none, "uncles", "there are none after the merge")?;
    }
    Ok(())
}

pub fn check_against(header: &Header, parent: &Header, rules: Rules) -> Result<(), Fault> {
    demand_equal("number", header.number, parent.number.saturating_add(1))?;
    demand(header.timestamp != parent.timestamp, "timestamp", REPEATED_TIME)?;
    demand(header.timestamp > parent.timestamp, "timestamp", "it is before its parent's")?;
    // London doubled the limit, so that the old one became the target.
    let opens_london = header.base_fee_per_gas.is_some() && parent.base_fee_per_gas.is_none();
    let limit = parent.gas_limit.saturating_mul(if opens_london { 2 } else { 1 });
    let is_near = header.gas_limit.abs_diff(limit) < limit / 1024;
    demand(is_near, "gas_limit", "it is too far from its parent's")?;
    if let Some(stated) = header.base_fee_per_gas {
        let right = match rules.forks.base_fee {
            BaseFee::Market => parent.next_block_base_fee(BaseFeeParams::ethereum()),
            BaseFee::Fixed => parent.base_fee_per_gas,
            BaseFee::Zero => Some(0),
        };
        demand_equal("base_fee", stated, right.unwrap_or(INITIAL_BASE_FEE)).map_err(
            |mut fault| {
                if parent.base_fee_per_gas == Some(stated) {
                    fault.detail += REPEATED_BASE_FEE;
                }
                fault
            },
        )?;
    }
    if let Some((stated, params)) = header.excess_blob_gas.zip(rules.blob_params()) {
        let right = parent.next_block_excess_blob_gas(params).unwrap_or(0);
        demand_equal("excess_blob_gas", stated, right)?;
    }
    if rules.is_merged {
        return Ok(());
    }
    let right = rules.forks.fixed_difficulty.unwrap_or_else(|| difficulty(header, parent, rules));
    demand_equal("difficulty", header.difficulty, right)
}

/// By EIP-2 and EIP-100, with the bomb as each fork put it off.
fn difficulty(header: &Header, parent: &Header, rules: Rules) -> U256 {
    let seconds = i128::from(header.timestamp - parent.timestamp);
    let steps = if rules.has(Fork::Byzantium) {
        1 + i128::from(parent.ommers_hash != EMPTY_OMMER_ROOT_HASH) - seconds / 9
    } else if rules.has(Fork::Homestead) {
        1 - seconds / 10
    } else if seconds < 13 {
        1
    } else {
        -1
    };
    let (sign, steps) = I256::unchecked_from(steps.max(-99)).into_sign_and_abs();
    let change = (parent.difficulty >> 11usize) * steps;
    let adjusted = if sign.is_negative() {
        parent.difficulty - change
    } else {
        parent.difficulty.saturating_add(change)
    };
    let delay = [
        (Fork::GrayGlacier, 11_400_000),
        (Fork::ArrowGlacier, 10_700_000),
        (Fork::London, 9_700_000),
        (Fork::MuirGlacier, 9_000_000),
        (Fork::Constantinople, 5_000_000),
        (Fork::Byzantium, 3_000_000),
    ]
    .into_iter()
    .find_map(|(fork, blocks)| rules.has(fork).then_some(blocks));
    let periods = header.number.saturating_sub(delay.unwrap_or(0)) / 100_000;
    let bomb = periods.checked_sub(2).map_or(U256::ZERO, |power| U256::ONE << power);
    adjusted.max(U256::from(LEAST_DIFFICULTY)).saturating_add(bomb)
}

/// False if an uncle's parent is older than the first block given, so that it was believed.
pub fn check_uncles(
    header: &Header,
    uncles: &[Header],
    tip: &Tip,
    rules: Rules,
) -> Result<bool, Fault> {
    demand(uncles.len() <= 2, "uncles", "there are more than two")?;
    let mut are_checked = true;
    for (index, uncle) in uncles.iter().enumerate() {
        let age = header.number.saturating_sub(uncle.number);
        demand((1..=6).contains(&age), "uncles", "one is too old or too young")?;
        let hash = uncle.hash_slow();
        let is_known =
            tip.ancestors.iter().any(|each| each.hash == hash || each.uncles.contains(&hash));
        let is_new = !is_known && !uncles[..index].contains(uncle);
        demand(is_new, "uncles", "one is an ancestor, or has been an uncle before")?;
        // An uncle is older than the block, so it is from before the merge too.
        let own_rules = rules.forks.rules_for(uncle, Some(U256::ZERO));
        let as_uncle = |fault: Fault| {
            Fault::invalid("uncles", format!("in an uncle, {}: {}", fault.reason, fault.detail))
        };
        check_alone(uncle, own_rules).map_err(as_uncle)?;
        match tip.ancestors.iter().rev().nth(age as usize) {
            Some(parent) => {
                demand(
                    parent.hash == uncle.parent_hash,
                    "uncles",
                    "one is no child of an ancestor",
                )?;
                check_against(uncle, &parent.header, own_rules).map_err(as_uncle)?;
            }
            None => {
                demand(uncle.number > 0, "uncles", "one has no parent")?;
                are_checked = false;
            }
        }
    }
    Ok(are_checked)
}
