//! Makes a block of the parameters of `engine_newPayload`. alloy knows their types.

use crate::forks::Forks;
use crate::offer::{Envelope, Offer};
use alloy_eips::{Decodable2718, eip7685::Requests};
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{B256, Bytes};
use alloy_rpc_types_engine::{
    CancunPayloadFields, ExecutionPayload, ExecutionPayloadInputV2, ExecutionPayloadSidecar,
    PraguePayloadFields,
};
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Why a call gives no block. A wrong parameter is an error instead.
pub enum Refusal {
    /// The method's version is not that of the block's fork.
    OtherFork,
    Invalid(String),
}

fn parameter<T: DeserializeOwned>(params: &[Value], index: usize) -> Result<T, String> {
    let mut value =
        params.get(index).ok_or_else(|| format!("argument {index} is missing"))?.clone();
    // geth writes the fields of later forks as null.
    value.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, each| !each.is_null()));
    T::deserialize(value).map_err(|error| format!("argument {index}: {error}"))
}

/// By EIP-7685, each request has a type and some data, and the types ascend.
fn requests_in(params: &[Value]) -> Result<Requests, String> {
    let list: Vec<Bytes> = parameter(params, 3)?;
    if list.iter().any(|each| each.len() < 2) || !list.is_sorted_by(|one, next| one[0] < next[0]) {
        return Err("argument 3: a request is empty, or their types do not ascend".into());
    }
    Ok(Requests::new(list))
}

fn read(
    version: u8,
    params: &[Value],
) -> Result<(ExecutionPayload, ExecutionPayloadSidecar), String> {
    if version < 3 {
        let input: ExecutionPayloadInputV2 = parameter(params, 0)?;
        if version == 1 && input.withdrawals.is_some() {
            return Err("argument 0: this version takes no withdrawals".into());
        }
        return Ok((input.into_payload(), ExecutionPayloadSidecar::none()));
    }
    let payload = ExecutionPayload::V3(parameter(params, 0)?);
    let cancun = CancunPayloadFields::new(parameter(params, 2)?, parameter(params, 1)?);
    if version == 3 {
        return Ok((payload, ExecutionPayloadSidecar::v3(cancun)));
    }
    let prague = PraguePayloadFields::new(requests_in(params)?);
    Ok((payload, ExecutionPayloadSidecar::v4(cancun, prague)))
}

pub fn offer_of_payload(
    version: u8,
    params: &[Value],
    forks: &Forks,
) -> Result<Result<Offer, Refusal>, String> {
    let (payload, sidecar) = read(version, params)?;
    let stated_hash = payload.block_hash();
    let raw = match payload.into_block_with_sidecar_raw(&sidecar) {
        Ok(raw) => raw,
        Err(error) => return Ok(Err(Refusal::Invalid(error.to_string()))),
    };
    let rules = forks.rules_for(&raw.header, None);
    let right_version = 2 + u8::from(rules.has(Fork::Cancun)) + u8::from(rules.has(Fork::Prague));
    if version.max(2) != right_version {
        return Ok(Err(Refusal::OtherFork));
    }
    if raw.body.withdrawals.is_some() != rules.has(Fork::Shanghai) {
        return Err("argument 0: a payload has withdrawals from Shanghai on, and only then".into());
    }
    Ok(offer_of(raw, stated_hash, &sidecar).map_err(Refusal::Invalid))
}

fn offer_of(
    raw: alloy_consensus::Block<Bytes>,
    stated_hash: B256,
    sidecar: &ExecutionPayloadSidecar,
) -> Result<Offer, String> {
    let hash = raw.header.hash_slow();
    if hash != stated_hash {
        return Err(format!("invalid hash: the payload has {stated_hash}, where {hash} is right"));
    }
    let block = raw
        .try_map_transactions(|bytes| Envelope::decode_2718_exact(&bytes))
        .map_err(|error| format!("invalid encoding: {error}"))?;
    let stated_blobs = sidecar.versioned_hashes().into_iter().flatten();
    if !block.body.blob_versioned_hashes_iter().eq(stated_blobs) {
        return Err("invalid blobs: the versioned hashes are not those of the transactions".into());
    }
    Ok(Offer::of(alloy_rlp::encode(block)))
}
