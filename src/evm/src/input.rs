//! From the forms in which people have blocks and chains to alloy's types.

use crate::forks::{Forks, Schedule};
use crate::offer::{Block, Offer};
use alloy_consensus::{BlockBody, EMPTY_OMMER_ROOT_HASH, EMPTY_ROOT_HASH, Header, TxEnvelope};
use alloy_eips::{eip1559::INITIAL_BASE_FEE, eip7685::EMPTY_REQUESTS_HASH};
use alloy_genesis::{ChainConfig, Genesis};
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{B256, U64, U256};
use serde::Deserialize;
use serde_json::{Value, json};

/// Blocks one after another, as `geth export` writes them.
pub fn split_chain(chain: &[u8]) -> Result<Vec<Offer>, String> {
    let (mut offers, mut rest) = (Vec::new(), chain);
    while !rest.is_empty() {
        let start = chain.len() - rest.len();
        alloy_rlp::Header::decode_bytes(&mut rest, true).map_err(|error| {
            format!("byte {start}: it is cut short, or is no chain in RLP and no JSON: {error}")
        })?;
        offers.push(Offer::of(chain[start..chain.len() - rest.len()].to_vec()));
    }
    Ok(offers)
}

fn lacking(missing: &str, remark: impl ToString) -> Offer {
    Offer { missing: missing.into(), remark: remark.to_string(), ..Offer::default() }
}

/// A field that is absent may be the export's fault. One that makes no sense is the block's.
fn unreadable(place: &str, error: &serde_json::Error) -> Offer {
    let text = error.to_string();
    let field = text.strip_prefix("missing field `").and_then(|rest| rest.split('`').next());
    lacking(
        &field.map_or(String::new(), |name| format!("field {name}")),
        format!("{place}: {text}"),
    )
}

fn transaction_from(index: usize, written: &Value) -> Result<TxEnvelope, Offer> {
    let place = format!("transaction {index}");
    let mut fields = written.as_object().cloned().unwrap_or_default();
    fields.retain(|_, value| !value.is_null());
    let kind = fields.get("type").and_then(|kind| U64::deserialize(kind).ok()).unwrap_or_default();
    if kind > U64::from(4) {
        return Err(lacking(&format!("transaction_type {kind}"), format!("{place} has that type")));
    }
    // The hash follows from the rest, and the chain of a legacy transaction from its signature.
    fields.insert("hash".into(), json!(B256::ZERO));
    if kind.is_zero() {
        fields.remove("chainId");
    }
    TxEnvelope::deserialize(Value::Object(fields)).map_err(|error| unreadable(&place, &error))
}

/// A result of `eth_getBlockByNumber`, which names its uncles by their hashes alone.
pub fn offer_from(written: &Value, uncles: &[Header]) -> Offer {
    let read = || {
        let header =
            Header::deserialize(written).map_err(|error| unreadable("the header", &error))?;
        let list = written["transactions"].as_array().into_iter().flatten().enumerate();
        let transactions =
            list.map(|(index, each)| transaction_from(index, each)).collect::<Result<_, _>>()?;
        let withdrawals = Option::deserialize(&written["withdrawals"])
            .map_err(|error| unreadable("the withdrawals", &error))?;
        if withdrawals.is_none() && header.withdrawals_root.is_some() {
            return Err(lacking("field withdrawals", "the header has their root"));
        }
        let hashes: Vec<B256> = Vec::deserialize(&written["uncles"]).unwrap_or_default();
        let find = |hash: &B256| uncles.iter().find(|each| each.hash_slow() == *hash).cloned();
        let ommers: Vec<Header> = hashes.iter().filter_map(find).collect();
        let mut offer = Offer::default();
        if ommers.len() < hashes.len()
            || (hashes.is_empty()
                && written["uncles"].is_null()
                && header.ommers_hash != EMPTY_OMMER_ROOT_HASH)
        {
            offer = lacking(
                "uncles",
                "add the results of eth_getUncleByBlockNumberAndIndex to the blocks",
            );
        }
        let hash = Option::<B256>::deserialize(&written["hash"])
            .map_err(|error| unreadable("its hash", &error))?;
        offer.stated_hash = hash.map(Into::into).unwrap_or_default();
        offer.rlp =
            alloy_rlp::encode(Block::new(header, BlockBody { transactions, ommers, withdrawals }))
                .into();
        Ok(offer)
    };
    read().unwrap_or_else(|offer| offer)
}

/// The forks as test fixtures name them, each with its keys in geth's configuration.
const NETWORKS: [(&[&str], &[&str]); 24] = [
    (&["Frontier"], &[]),
    (&["Homestead"], &["homesteadBlock"]),
    (&["Dao"], &["daoForkBlock"]),
    (&["EIP150", "TangerineWhistle"], &["eip150Block"]),
    (&["EIP158", "SpuriousDragon"], &["eip155Block", "eip158Block"]),
    (&["Byzantium"], &["byzantiumBlock"]),
    (&["Constantinople"], &["constantinopleBlock"]),
    (&["ConstantinopleFix", "Petersburg"], &["petersburgBlock"]),
    (&["Istanbul"], &["istanbulBlock"]),
    (&["MuirGlacier"], &["muirGlacierBlock"]),
    (&["Berlin"], &["berlinBlock"]),
    (&["London"], &["londonBlock"]),
    (&["ArrowGlacier"], &["arrowGlacierBlock"]),
    (&["GrayGlacier"], &["grayGlacierBlock"]),
    (&["Paris", "Merge"], &["terminalTotalDifficulty"]),
    (&["Shanghai"], &["shanghaiTime"]),
    (&["Cancun"], &["cancunTime"]),
    (&["Prague"], &["pragueTime"]),
    (&["Osaka"], &["osakaTime"]),
    (&["BPO1"], &["bpo1Time"]),
    (&["BPO2"], &["bpo2Time"]),
    (&["BPO3"], &["bpo3Time"]),
    (&["BPO4"], &["bpo4Time"]),
    (&["BPO5"], &["bpo5Time"]),
];

/// As in "5", "Time15k" and "DiffC0000".
fn date_in(text: &str) -> Option<u64> {
    if let Some(digits) = text.strip_prefix("Diff") {
        return u64::from_str_radix(digits, 16).ok();
    }
    text.trim_start_matches("Time").replace('k', "000").parse().ok()
}

/// `name` is like "Cancun" or "BerlinToLondonAt5". `extra` is the fixture's own "config", or null.
pub fn config_of_network(name: &str, extra: &Value) -> Result<ChainConfig, String> {
    let place = |fork: &str| NETWORKS.iter().position(|(names, _)| names.contains(&fork));
    let forks = || match name.split_once("To") {
        None => Some((place(name)?, place(name)?, 0)),
        Some((first, rest)) => {
            let (last, date) = rest.split_once("At")?;
            Some((place(first)?, place(last)?, date_in(date)?))
        }
    };
    let number = |value: &Value| U64::deserialize(value).ok().map(|number| number.to::<u64>());
    let mut config = json!({
        "chainId": number(&extra["chainid"]).unwrap_or(1),
        "daoForkSupport": true,
        "petersburgBlock": u64::MAX,
    });
    let Some((first, last, date)) = forks() else {
        config[format!("{name}Block")] = json!(0);
        return ChainConfig::deserialize(config).map_err(|error| error.to_string());
    };
    for (index, (names, keys)) in NETWORKS.iter().enumerate().take(last + 1) {
        // A test's chain has these only where it says so.
        let is_optional = matches!(names[0], "Dao" | "GrayGlacier");
        for key in keys.iter().filter(|_| !is_optional || index == first || index == last) {
            config[key] = json!(if index <= first { 0 } else { date });
        }
    }
    for (fork, params) in extra["blobSchedule"].as_object().into_iter().flatten() {
        for key in ["target", "max", "baseFeeUpdateFraction"] {
            config["blobSchedule"][fork.to_lowercase()][key] = json!(number(&params[key]));
        }
    }
    ChainConfig::deserialize(config).map_err(|error| format!("config: {error}"))
}

/// The block that geth makes of a genesis file.
pub fn genesis_header(genesis: &Genesis, schedule: &Schedule, state_root: B256) -> Header {
    let mut header = Header {
        parent_hash: genesis.parent_hash.unwrap_or_default(),
        beneficiary: genesis.coinbase,
        state_root,
        difficulty: genesis.difficulty,
        number: genesis.number.unwrap_or(0),
        gas_limit: genesis.gas_limit,
        timestamp: genesis.timestamp,
        extra_data: genesis.extra_data.clone(),
        mix_hash: genesis.mix_hash,
        nonce: genesis.nonce.into(),
        ..Header::default()
    };
    let forks = Forks::new(schedule);
    let rules = forks.rules_for(&header, Some(U256::ZERO));
    let base_fee = genesis.base_fee_per_gas.map_or(INITIAL_BASE_FEE, |fee| fee as u64);
    header.base_fee_per_gas = rules.has(Fork::London).then_some(base_fee);
    header.withdrawals_root = rules.has(Fork::Shanghai).then_some(EMPTY_ROOT_HASH);
    if rules.has(Fork::Cancun) {
        header.blob_gas_used = Some(genesis.blob_gas_used.unwrap_or(0));
        header.excess_blob_gas = Some(genesis.excess_blob_gas.unwrap_or(0));
        header.parent_beacon_block_root = Some(B256::ZERO);
    }
    header.requests_hash = rules.has(Fork::Prague).then_some(EMPTY_REQUESTS_HASH);
    header
}
