//! From the forms in which people have blocks and chains to alloy's types.

use crate::forks::{BaseFee, Forks, Schedule};
use crate::header::LEAST_DIFFICULTY;
use crate::offer::Offer;
use alloy_consensus::{EMPTY_ROOT_HASH, Header};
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

/// A genesis file, with geth's defaults for what it leaves out.
pub fn genesis_from(written: &Value) -> Result<Genesis, String> {
    const USUAL_GAS_LIMIT: u64 = 4_712_388;
    let mut genesis = Genesis::deserialize(written).map_err(|error| error.to_string())?;
    if genesis.gas_limit == 0 {
        genesis.gas_limit = USUAL_GAS_LIMIT;
    }
    let is_mined = genesis.config.ethash.is_some() || written["config"].is_null();
    if written["difficulty"].is_null() && is_mined && genesis.mix_hash.is_zero() {
        genesis.difficulty = U256::from(LEAST_DIFFICULTY);
    }
    Ok(genesis)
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
    let usual_fee = if forks.base_fee == BaseFee::Zero { 0 } else { INITIAL_BASE_FEE };
    let base_fee = genesis.base_fee_per_gas.map_or(usual_fee, |fee| fee as u64);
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
