//! Blocks and headers as JSON-RPC servers give them. What is wrong with the JSON is the fault of
//! the export, so it makes a block unknown and never invalid.

use crate::fault::Fault;
use crate::forks::Forks;
use crate::header::later_fields;
use crate::offer::{Block, Offer};
use alloy_consensus::{BlockBody, EMPTY_OMMER_ROOT_HASH, Header, TxEnvelope};
use alloy_eips::{Encodable2718, eip4895::Withdrawals};
use alloy_primitives::{B64, B256, U64};
use serde::Deserialize;
use serde_json::{Map, Value, json};

/// The offer for a block that cannot be read. Its bytes are a list with only a bare header, which
/// says where the block stands in its chain.
fn offer_lacking(written: &Value, fault: Fault) -> Offer {
    let number = U64::deserialize(&written["number"]).map_or(u64::MAX, |number| number.to());
    let stub = B256::deserialize(&written["parentHash"]).map(|parent_hash| Header {
        parent_hash,
        number,
        ..Header::default()
    });
    let list = Vec::from_iter(stub.ok());
    Offer { missing: fault.reason, remark: fault.detail, ..Offer::of(alloy_rlp::encode(list)) }
}

fn lacking_field(name: &str, place: &str) -> Fault {
    Fault::unknown(format!("field {name}"), format!("the export has no {name} for {place}"))
}

fn unreadable(place: &str, error: &serde_json::Error) -> Fault {
    let text = error.to_string();
    match text.strip_prefix("missing field `").and_then(|rest| rest.split('`').next()) {
        Some(name) => lacking_field(name, place),
        None => Fault::unknown("export", format!("{place}: {text}")),
    }
}

fn fields_of(written: &Value) -> Map<String, Value> {
    let mut fields = written.as_object().cloned().unwrap_or_default();
    fields.retain(|_, value| !value.is_null());
    fields
}

fn stated_hash(written: &Value) -> Option<B256> {
    B256::deserialize(&written["hash"]).ok()
}

fn transaction_from(index: usize, written: &Value) -> Result<TxEnvelope, Fault> {
    let place = format!("transaction {index}");
    let mut fields = fields_of(written);
    let kind = fields.get("type").and_then(|kind| U64::deserialize(kind).ok()).unwrap_or_default();
    if kind > U64::from(4) {
        return Err(Fault::unknown(
            format!("transaction_type {kind}"),
            format!("{place} has that type"),
        ));
    }
    // The hash follows from the rest, and the chain of a legacy transaction from its signature.
    fields.insert("hash".into(), json!(B256::ZERO));
    if kind.is_zero() {
        fields.remove("chainId");
    }
    let read = TxEnvelope::deserialize(Value::Object(fields));
    // Clients omit these where they are empty or zero, and the hash shows whether that was so.
    let hash = read.as_ref().ok().map(|each| alloy_primitives::keccak256(each.encoded_2718()));
    let stated = stated_hash(written);
    let is_typed = written.get("accessList").or(written.get("maxFeePerGas")).is_some();
    if hash.is_none() || hash != stated {
        for (name, matters) in [("type", is_typed), ("to", hash.is_some() && stated.is_some())] {
            if matters && written.get(name).is_none() {
                return Err(lacking_field(name, &place));
            }
        }
    }
    read.map_err(|error| unreadable(&place, &error))
}

/// Some clients shorten the nonce, or give fields of later forks as zeros. The stated hash shows
/// which fields the header really has.
pub fn header_from(written: &Value) -> Result<Header, Fault> {
    let mut fields = fields_of(written);
    if let Ok(nonce) = U64::deserialize(&written["nonce"]) {
        fields.insert("nonce".into(), json!(B64::from(nonce)));
    }
    let read = |fields: &Map<String, Value>| {
        Header::deserialize(fields).map_err(|error| unreadable("the header", &error))
    };
    fields.remove("transactions");
    let whole = read(&fields)?;
    let Some(hash) = stated_hash(written).filter(|hash| *hash != whole.hash_slow()) else {
        return Ok(whole);
    };
    for field in later_fields(&whole).iter().rev() {
        fields.remove(field.key);
        let shorter = read(&fields)?;
        if shorter.hash_slow() == hash {
            return Ok(shorter);
        }
    }
    Ok(whole)
}

/// A result of `eth_getBlockByNumber`, which names its uncles by their hashes alone.
pub fn offer_from(written: &Value, uncles: &[Header]) -> Offer {
    let read = || {
        let header = header_from(written)?;
        let fields = later_fields(&header);
        if let Some([gap, _]) = fields.array_windows().find(|[a, b]| !a.is_there && b.is_there) {
            return Err(lacking_field(gap.key, "the header"));
        }
        let list = written["transactions"].as_array().into_iter().flatten().enumerate();
        let transactions =
            list.map(|(index, each)| transaction_from(index, each)).collect::<Result<_, _>>()?;
        let withdrawals = Option::<Withdrawals>::deserialize(&written["withdrawals"])
            .map_err(|error| unreadable("the withdrawals", &error))?
            .filter(|list| !list.is_empty() || header.withdrawals_root.is_some());
        match (&withdrawals, header.withdrawals_root) {
            (None, Some(_)) => return Err(lacking_field("withdrawals", "the block")),
            (Some(_), None) => return Err(lacking_field("withdrawalsRoot", "the header")),
            _ => {}
        }
        let hashes: Vec<B256> = Vec::deserialize(&written["uncles"]).unwrap_or_default();
        let find = |hash: &B256| uncles.iter().find(|each| each.hash_slow() == *hash).cloned();
        let ommers: Vec<Header> = hashes.iter().filter_map(find).collect();
        let mut offer = Offer::default();
        if ommers.len() < hashes.len()
            || (written["uncles"].is_null() && header.ommers_hash != EMPTY_OMMER_ROOT_HASH)
        {
            offer.missing = "uncles".into();
            offer.remark =
                "add the results of eth_getUncleByBlockNumberAndIndex to the blocks".into();
        }
        let hash = Option::<B256>::deserialize(&written["hash"])
            .map_err(|error| unreadable("its hash", &error))?;
        offer.stated_hash = hash.map(Into::into).unwrap_or_default();
        offer.rlp =
            alloy_rlp::encode(Block::new(header, BlockBody { transactions, ommers, withdrawals }))
                .into();
        Ok(offer)
    };
    read().unwrap_or_else(|fault| offer_lacking(written, fault))
}

/// Marks a block whose JSON lacks a field of its fork, unless its hash shows that it has none.
pub fn mark_missing_field(offer: &mut Offer, written: &Value, forks: &Forks) {
    let Some(Block { header, .. }) = written.is_object().then(|| offer.decode().ok()).flatten()
    else {
        return;
    };
    let rules = forks.rules_for(&header, None);
    let absent = later_fields(&header).into_iter().find(|it| !it.is_there && rules.has(it.fork));
    if let Some(field) = absent.filter(|_| stated_hash(written) != Some(header.hash_slow())) {
        *offer = offer_lacking(written, lacking_field(field.key, "the header"));
    }
}
