//! What a live ledger's front asks of Ethereum's libraries. Each question comes in JSON with some
//! bytes beside it, and so does its answer. An answer with the key `lack` says what the state does
//! not hold.

use crate::branches::{Branches, Way};
use crate::call::{self, Call};
use crate::code_cache::CodeCache;
use crate::entries::{Key, Reader, account_key, slot_key, unpack};
use crate::forks::Forks;
use crate::host::{Host, Item};
use crate::judge::Setup;
use crate::offer::{Block, Offer};
use crate::payload::{Refusal, offer_of_payload};
use crate::rpc::{header_from, mark_missing_field, offer_from};
use crate::state::{Slot, Source};
use crate::validator::Memory;
use alloy_consensus::transaction::{Recovered, SignerRecoverable, TransactionInfo};
use alloy_consensus::{BlockBody, Header};
use alloy_primitives::{Address, B256, Bytes, U64, U256, hex};
use alloy_rpc_types_eth::BlockTransactions;
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Question {
    /// The chain's id, and the block that the opening follows if its body is empty. The bytes are
    /// the setup, as for the next two.
    Origin,
    /// A block of the parameters of `engine_newPayload`.
    Payload {
        version: u8,
        params: Vec<Value>,
    },
    /// A block of a server's JSON.
    Served {
        block: Value,
        uncles: Vec<Value>,
    },
    /// The bytes are an offer, as for the next one.
    Identify,
    /// A block as `eth_getBlockByHash` has it.
    Show {
        is_full: bool,
    },
    /// The drawers between the table's state and a block's. The bytes are a validator's memory.
    Route {
        block: B256,
    },
    /// These three and the next read one block's state from the host.
    Account {
        address: Address,
    },
    Code {
        address: Address,
    },
    Slot {
        address: Address,
        number: B256,
    },
    /// The bytes are a validator's memory.
    Call {
        setup: String,
        block: B256,
        call: Box<Call>,
    },
}

fn setup_in(bytes: &[u8]) -> Result<Setup, String> {
    serde_json::from_slice(bytes).map_err(|error| error.to_string())
}

fn offer_in(bytes: &[u8]) -> Result<Offer, String> {
    alloy_rlp::decode_exact(bytes).map_err(|error| error.to_string())
}

fn way_to(block: B256, memory: &[u8]) -> Result<Option<Way>, String> {
    let memory: Memory = alloy_rlp::decode_exact(memory).map_err(|error| error.to_string())?;
    let mut branches = Branches::new(None, &Default::default());
    branches.restore(memory.branches);
    Ok(branches.way_to_read(block))
}

/// A block whose parts do not fit together has a `fault`. Anyone can put such a body under a good
/// hash, so it says nothing of the block with that hash.
fn identify(offer: &Offer) -> Value {
    let whole = offer.decode().and_then(|block| Ok((offer.check_whole(&block)?, block)));
    match whole {
        Ok((hash, Block { header, body })) => json!({
            "hash": hash, "parent": header.parent_hash, "number": header.number,
            "time": header.timestamp, "gas": header.gas_used,
            "transactions": body.transactions.len(),
        }),
        Err(fault) => json!({"fault": fault.decision()}),
    }
}

fn hand_over(offer: &Offer, host: &Host) -> Value {
    host.give(Item::Block, &alloy_rlp::encode(offer));
    identify(offer)
}

fn origin(setup: Setup, host: &Host) -> Value {
    let found = setup.parent.as_ref().map(|header: &Header| {
        let withdrawals = header.withdrawals_root.map(|_| Default::default());
        let block = Block::new(header.clone(), BlockBody { withdrawals, ..Default::default() });
        hand_over(&Offer::of(alloy_rlp::encode(block)), host)
    });
    let gas_limit = setup.parent.map_or(0, |header| header.gas_limit);
    json!({"chain_id": Forks::new(&setup.schedule).chain_id, "gas_limit": gas_limit, "block": found})
}

fn show(block: Block, is_full: bool) -> Value {
    let shown = alloy_rpc_types_eth::Block::from_consensus(block, None);
    if !is_full {
        let hashes = shown.transactions.txns().map(|each| *each.tx_hash()).collect();
        return json!(shown.with_transactions(BlockTransactions::Hashes(hashes)));
    }
    let header = &shown.header;
    let mut place = TransactionInfo {
        block_hash: Some(header.hash),
        block_number: Some(header.number),
        block_timestamp: Some(header.timestamp),
        base_fee: header.base_fee_per_gas,
        ..Default::default()
    };
    json!(shown.map_transactions(|transaction| {
        let sender = transaction.recover_signer_unchecked().expect("the block is valid");
        place.index = Some(place.index.map_or(0, |last| last + 1));
        let signed = Recovered::new_unchecked(transaction, sender);
        alloy_rpc_types_eth::Transaction::from_transaction(signed, place)
    }))
}

fn lack_of(what: &str) -> Value {
    json!({"lack": format!("the opening state does not hold {what}")})
}

/// An account that is not there has hashes of zero, as in geth.
fn account(key: Key, host: &Host) -> Value {
    let value = host.read(&key).unwrap_or_default();
    if value.first() == Some(&0) {
        return lack_of("that account");
    }
    let (record, root) = unpack(value);
    let hash = |hash: B256| if record.exists { hash } else { B256::ZERO };
    json!({
        "key": hex::encode(key), "balance": record.balance, "nonce": U64::from(record.nonce),
        "codeHash": hash(record.leaf(root).code_hash), "storageHash": hash(root),
    })
}

pub fn answer(question: Question, bytes: &[u8], host: &Host) -> Result<Value, String> {
    let mut cache = CodeCache::new(0);
    let mut state = Reader::new(host, &mut cache);
    let found = match question {
        Question::Origin => origin(setup_in(bytes)?, host),
        Question::Payload { version, params } => {
            match offer_of_payload(version, &params, &Forks::new(&setup_in(bytes)?.schedule))? {
                Ok(offer) => hand_over(&offer, host),
                Err(Refusal::OtherFork) => json!({"is_of_other_fork": true}),
                Err(Refusal::Invalid(fault)) => json!({"fault": fault}),
            }
        }
        Question::Served { block, uncles } => {
            let uncles: Vec<_> = uncles.iter().filter_map(|each| header_from(each).ok()).collect();
            let mut offer = offer_from(&block, &uncles);
            mark_missing_field(&mut offer, &block, &Forks::new(&setup_in(bytes)?.schedule));
            hand_over(&offer, host)
        }
        Question::Identify => identify(&offer_in(bytes)?),
        Question::Show { is_full } => {
            show(offer_in(bytes)?.decode().map_err(|fault| fault.detail)?, is_full)
        }
        Question::Route { block } => match way_to(block, bytes)? {
            Some(way) => json!({"undone": way.undone, "redone": way.redone}),
            None => json!({"lack": "the state of that block is no longer held"}),
        },
        Question::Account { address } => account(account_key(address), host),
        Question::Code { address } => match state.account(address).code {
            Some((hash, length)) => state
                .code(hash, length)
                .map_or(lack_of("that code"), |code| json!({"code": code.original_bytes()})),
            None => json!({"code": Bytes::new()}),
        },
        Question::Slot { address, number } => {
            let key = U256::from_be_bytes(number.0);
            // A stub that hides an account hides its slots too.
            let has_storage = state.account(address).has_storage;
            let slot = Slot { address, incarnation: u32::from(!has_storage), key };
            let value = state.slot(slot);
            let key = hex::encode(slot_key(address, key));
            json!({"key": key, "value": value, "word": B256::from(value)})
        }
        Question::Call { setup, block, call } => {
            let forks = Forks::new(&setup_in(setup.as_bytes())?.schedule);
            let way = way_to(block, bytes)?.ok_or("that block is no longer held")?;
            match call::run(*call, &forks, &way.tip, &mut state)? {
                Ok(outcome) => json!(outcome),
                Err(fault) => lack_of(&format!("all that the call reads ({})", fault.reason)),
            }
        }
    };
    Ok(if state.take_hidden() { lack_of("that part of the state") } else { found })
}
