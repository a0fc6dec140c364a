//! Makes of a user's chain what the nodes start with, and referees it.

use crate::entries::{account_entry, entries_of};
use crate::fault::decision;
use crate::forks::Schedule;
use crate::host::{Host, Item};
use crate::input::{config_of_network, genesis_header, offer_from, split_chain};
use crate::judge::{Extent, Judge, Setup};
use crate::offer::Offer;
use crate::state::Source;
use crate::synthetic::{Shape, draw_chain};
use crate::tip::Tip;
use crate::traces::opening_from;
use crate::world::{Allocation, World, state_of};
use alloy_consensus::{Header, Transaction};
use alloy_genesis::Genesis;
use alloy_primitives::{Address, B256, Bytes, hex};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Blocks {
    /// The next of the call's binary parts.
    Chain {
        file: String,
    },
    /// One block, in hex that a test may have spoiled.
    Hex(String),
    Rpc(Value),
}

#[derive(Deserialize)]
struct Fixture {
    network: String,
    config: Value,
    genesis: Bytes,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Request {
    blocks: Vec<Blocks>,
    /// Uncles, and the parent of the first block, as JSON-RPC has them.
    headers: Vec<Value>,
    accounts: Allocation,
    traces: Option<Vec<Allocation>>,
    /// All of a genesis file but its accounts.
    genesis: Option<Value>,
    /// What complaints call the opening state.
    opening_file: String,
    fixture: Option<Fixture>,
    synthetic: Option<Shape>,
    hashes: BTreeMap<u64, B256>,
    watch: Vec<Address>,
    padding: u64,
}

struct Chain {
    schedule: Schedule,
    /// Any of these may be the first block's parent.
    headers: Vec<Header>,
    /// A genesis file, whose header follows from the opening state.
    genesis: Option<Genesis>,
    opening: Allocation,
    offers: Vec<Offer>,
}

/// That which most transactions are signed for.
fn chain_id_of(offers: &[Offer]) -> u64 {
    let mut counts = BTreeMap::<u64, usize>::new();
    for block in offers.iter().filter_map(|offer| offer.decode().ok()) {
        for id in block.body.transactions.iter().filter_map(Transaction::chain_id) {
            *counts.entry(id).or_default() += 1;
        }
    }
    counts.into_iter().max_by_key(|(_, count)| *count).map_or(1, |(id, _)| id)
}

fn read_chain(request: &mut Request, parts: &[&[u8]]) -> Result<Chain, String> {
    if let Some(shape) = &request.synthetic {
        let drawn = draw_chain(shape)?;
        let (schedule, headers) = (drawn.schedule, vec![drawn.genesis]);
        return Ok(Chain {
            schedule,
            headers,
            genesis: None,
            opening: drawn.opening,
            offers: drawn.offers,
        });
    }
    let mut headers: Vec<Header> =
        request.headers.iter().filter_map(|each| Header::deserialize(each).ok()).collect();
    let (mut offers, mut parts) = (Vec::new(), parts.iter());
    for blocks in &request.blocks {
        match blocks {
            Blocks::Chain { file } => {
                let chain = parts.next().expect("each chain comes with its bytes");
                offers.extend(split_chain(chain).map_err(|error| format!("{file}: {error}"))?);
            }
            Blocks::Hex(text) => offers.push(Offer::of(hex::decode(text).unwrap_or_default())),
            Blocks::Rpc(block) => offers.push(offer_from(block, &headers)),
        }
    }
    let in_opening = |error: String| format!("{}: {error}", request.opening_file);
    let genesis = request.genesis.as_ref().map(Genesis::deserialize).transpose();
    let genesis = genesis.map_err(|error| in_opening(error.to_string()))?;
    let schedule = match (&request.fixture, &genesis) {
        (Some(fixture), _) => {
            let block = Offer::of(fixture.genesis.clone()).decode();
            headers.push(
                block.map_err(|fault| in_opening(format!("genesisRLP: {}", fault.detail)))?.header,
            );
            Schedule::Config(Box::new(
                config_of_network(&fixture.network, &fixture.config).map_err(in_opening)?,
            ))
        }
        (None, Some(genesis))
            if request.genesis.as_ref().is_some_and(|each| each["config"].is_object()) =>
        {
            Schedule::Config(Box::new(genesis.config.clone()))
        }
        _ => Schedule::Public(chain_id_of(&offers)),
    };
    Ok(Chain { schedule, headers, genesis, opening: std::mem::take(&mut request.accounts), offers })
}

/// The header that the opening state follows, if it is among those given.
fn find_parent(chain: &Chain, request: &Request, notes: &mut Vec<String>) -> Option<Header> {
    if request.fixture.is_some() {
        return chain.headers.last().cloned();
    }
    let first = chain.offers.iter().find_map(|offer| offer.decode().ok())?.header;
    let wanted = if first.number == 0 { first.hash_slow() } else { first.parent_hash };
    let found = chain.headers.iter().find(|header| header.hash_slow() == wanted).cloned();
    if found.is_none() && first.number <= 1 && chain.genesis.is_some() {
        notes.push(format!(
            "{}: it is not the genesis of this chain, whose hash is {wanted}",
            request.opening_file
        ));
    }
    // Block 0 changes nothing, so it can stand for itself.
    found.or((first.number == 0).then_some(first))
}

fn referee(setup: &Setup, mut world: World, offers: &[Offer]) -> Value {
    let mut judge = Judge::new(setup);
    let mut judge_one = |offer: &Offer| {
        let outcome = judge.decide(offer, &mut world);
        let witness = world.take_witness();
        let fault = outcome.as_ref().err();
        let mut found = json!({
            "decision": decision(fault),
            "keys": witness.keys,
            "witness_bytes": witness.trie_bytes,
            "code_bytes": witness.code_bytes,
        });
        if let Some(fault) = fault {
            found["detail"] = json!(fault.detail);
            if let Some(remedy) = &fault.remedy {
                let (key, value) = account_entry(remedy.0, &remedy.1);
                found["forgery"] = json!([hex::encode(key), hex::encode(value)]);
            }
        }
        let Ok(block) = offer.decode() else { return found };
        found["number"] = json!(block.header.number);
        found["gas_used"] = json!(block.header.gas_used);
        found["gas_limit"] = json!(block.header.gas_limit);
        found["transactions"] = json!(block.body.transactions.len());
        if let Ok(changes) = outcome {
            world.apply(&changes);
            found["state_root"] =
                json!(match (world.root() == block.header.state_root, setup.extent) {
                    (true, _) => "matches",
                    (false, Extent::Whole) => "differs",
                    (false, _) => "unknown",
                });
        }
        found
    };
    let blocks: Vec<Value> = offers.iter().map(&mut judge_one).collect();
    let balances: Vec<String> =
        setup.watch.iter().map(|each| world.account(*each).balance.to_string()).collect();
    if setup.extent != Extent::Whole {
        judge.unchecked.insert("opening_state");
    }
    json!({"blocks": blocks, "balances": balances, "unchecked": judge.unchecked})
}

/// Gives the host the opening entries, the blocks, and a report with the nodes' setup and the
/// referee's findings.
pub fn prepare(mut request: Request, parts: &[&[u8]], host: &Host) -> Result<(), String> {
    let mut chain = read_chain(&mut request, parts)?;
    let in_opening = |error: String| format!("{}: {error}", request.opening_file);
    let mut state = state_of(&chain.opening).map_err(in_opening)?;
    let mut world = World::new(&state);
    chain.headers.extend(
        chain.genesis.iter().map(|each| genesis_header(each, &chain.schedule, world.root())),
    );

    let mut notes = Vec::new();
    let parent = find_parent(&chain, &request, &mut notes);
    let mut tip = Tip::default();
    tip.hashes = request.hashes.clone();
    parent.iter().for_each(|header| tip.extend(header.hash_slow(), header, &[]));
    let extent = match &parent {
        _ if request.traces.is_some() => Extent::Traced,
        Some(header) if header.state_root == world.root() => Extent::Whole,
        _ => Extent::Listed,
    };
    let setup = Setup { schedule: chain.schedule, tip, extent, watch: request.watch.clone() };
    if let Some(traces) = &request.traces {
        let opening = opening_from(traces, &setup, &mut chain.offers).map_err(in_opening)?;
        for address in setup.watch.iter().filter(|address| !opening.contains_key(*address)) {
            notes.push(in_opening(format!(
                "no trace has a balance for {address:#x}, so it starts with none"
            )));
        }
        state = state_of(&opening).map_err(in_opening)?;
        world = World::new(&state);
    }

    for (key, value) in entries_of(&state) {
        host.give_pair(Item::Entry, &key[..], &value);
    }
    for offer in &chain.offers {
        host.give(Item::Block, &alloy_rlp::encode(offer));
    }
    world.pad(request.padding);
    let mut report = referee(&setup, world, &chain.offers);
    report["setup"] = json!(serde_json::to_string(&setup).map_err(|error| error.to_string())?);
    report["notes"] = json!(notes);
    host.give(Item::Report, report.to_string().as_bytes());
    Ok(())
}
