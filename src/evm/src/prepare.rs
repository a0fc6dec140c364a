//! Makes of a user's chain what the nodes start with.

use crate::entries::opening_entries;
use crate::forks::{Forks, Schedule};
use crate::host::{Host, Item};
use crate::input::{config_of_network, genesis_from, genesis_header, split_chain};
use crate::judge::{Extent, Setup};
use crate::listed::Listed;
use crate::offer::{Doubt, Offer};
use crate::rpc::{header_from, mark_missing_field, offer_from};
use crate::synthetic::{Shape, draw_chain};
use crate::traces::{Trace, opening_from};
use crate::witness::{Witness, witness_sizes, witnessed_entries};
use crate::world::{Allocation, World, state_of};
use alloy_consensus::{Header, Transaction, constants};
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
    /// Whether the blocks come from several files, and so are to be put in order.
    needs_sorting: bool,
    /// Uncles, and the parent of the first block, as JSON-RPC has them.
    headers: Vec<Value>,
    /// A test's accounts.
    accounts: Allocation,
    /// Set if the host has the opening state.
    listed: Option<Listed>,
    /// The state root that a dump gives for its accounts.
    dump_root: Option<B256>,
    traces: Option<Vec<Trace>>,
    witnesses: Vec<Witness>,
    /// All of a genesis file but its accounts.
    genesis: Option<Value>,
    /// What complaints call the opening state.
    opening_file: String,
    fixture: Option<Fixture>,
    synthetic: Option<Shape>,
    hashes: BTreeMap<u64, B256>,
    watch: Vec<Address>,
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

/// The chain that most transactions are signed for, or else the one that the first block can only
/// be of. It is 0 if nothing tells.
fn chain_id_of(offers: &[Offer]) -> u64 {
    const GENESES: [(B256, u64); 4] = [
        (constants::MAINNET_GENESIS_HASH, 1),
        (constants::HOLESKY_GENESIS_HASH, 17_000),
        (constants::HOODI_GENESIS_HASH, 560_048),
        (constants::SEPOLIA_GENESIS_HASH, 11_155_111),
    ];
    const MAINNET_BIRTH: u64 = 1_438_269_973;
    let blocks = || offers.iter().filter_map(|offer| offer.decode().ok());
    let mut counts = BTreeMap::<u64, usize>::new();
    for id in blocks().flat_map(|block| block.body.transactions).filter_map(|each| each.chain_id())
    {
        *counts.entry(id).or_default() += 1;
    }
    let signed = counts.into_iter().max_by_key(|(_, count)| *count).map(|(id, _)| id);
    let by_first_block = || {
        let first = blocks().next()?.header;
        let hashes = [first.parent_hash, first.hash_slow()];
        let born = GENESES.iter().find(|(hash, _)| hashes.contains(hash)).map(|(_, id)| *id);
        // Mainnet has never averaged 18 seconds a block, and later chains began years after it.
        let latest = first.number.saturating_mul(18).saturating_add(MAINNET_BIRTH + 86_400);
        born.or((MAINNET_BIRTH..latest).contains(&first.timestamp).then_some(1))
    };
    signed.or_else(by_first_block).unwrap_or(0)
}

/// A block, with the JSON that it came as, or null.
type Sourced<'a> = (Offer, &'a Value);

/// Sorts by number, and drops repeats. A block with no readable number stays behind the one before.
fn put_in_order(offers: Vec<Sourced>) -> Vec<Sourced> {
    let mut last = 0;
    let numbered = offers.into_iter().map(|(offer, written)| {
        last = offer.header().map_or(last, |header| header.number);
        (last, (offer, written))
    });
    let mut numbered: Vec<_> = numbered.collect();
    numbered.sort_by_key(|(number, _)| *number);
    numbered.dedup_by(|(_, one), (_, other)| one.0 == other.0);
    numbered.into_iter().map(|(_, offer)| offer).collect()
}

/// Adds any bare header among the blocks to `headers`.
fn read_offers<'a>(
    request: &'a Request,
    parts: &[&[u8]],
    headers: &mut Vec<Header>,
) -> Result<Vec<Sourced<'a>>, String> {
    let (mut offers, mut parts) = (Vec::new(), parts.iter());
    for blocks in &request.blocks {
        match blocks {
            Blocks::Chain { file } => {
                let chain = parts.next().expect("each chain comes with its bytes");
                for offer in split_chain(chain).map_err(|error| format!("{file}: {error}"))? {
                    match alloy_rlp::decode_exact(&offer.rlp) {
                        Ok(header) => headers.push(header),
                        Err(_) => offers.push((offer, &Value::Null)),
                    }
                }
            }
            Blocks::Hex(text) => {
                offers.push((Offer::of(hex::decode(text).unwrap_or_default()), &Value::Null));
            }
            Blocks::Rpc(block) => offers.push((offer_from(block, headers), block)),
        }
    }
    if offers.is_empty() && !request.blocks.is_empty() {
        return Err("ledger.transactions has headers, but no block".into());
    }
    Ok(if request.needs_sorting { put_in_order(offers) } else { offers })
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
        request.headers.iter().filter_map(|each| header_from(each).ok()).collect();
    let in_opening = |error: String| format!("{}: {error}", request.opening_file);
    for (index, witness) in request.witnesses.iter().enumerate() {
        headers.extend(
            witness
                .headers()
                .map_err(|error| in_opening(format!("witness {}: {error}", index + 1)))?,
        );
    }
    let (mut offers, sources): (Vec<_>, Vec<_>) =
        read_offers(request, parts, &mut headers)?.into_iter().unzip();
    let genesis = request.genesis.as_ref().map(genesis_from).transpose().map_err(in_opening)?;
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
    let forks = Forks::new(&schedule);
    for (offer, written) in offers.iter_mut().zip(sources) {
        mark_missing_field(offer, written, &forks);
    }
    Ok(Chain { schedule, headers, genesis, opening: std::mem::take(&mut request.accounts), offers })
}

/// The header that the opening state follows, if it is among those given.
fn find_parent(chain: &Chain, request: &Request, notes: &mut Vec<String>) -> Option<Header> {
    // A chain whose blocks are all still to come starts from its genesis.
    if request.fixture.is_some() || chain.offers.is_empty() {
        return chain.headers.last().cloned();
    }
    let first = chain.offers.iter().find_map(Offer::header)?;
    let wanted = if first.number == 0 { first.hash_slow() } else { first.parent_hash };
    let found = chain.headers.iter().find(|header| header.hash_slow() == wanted).cloned();
    let has_accounts = chain.genesis.is_some() && request.listed.is_some();
    if found.is_none() && first.number <= 1 && has_accounts {
        notes.push(format!(
            "{}: it is not the genesis of this chain, whose hash is {wanted}",
            request.opening_file
        ));
    }
    // Block 0 changes nothing, so it can stand for itself.
    found.or((first.number == 0).then_some(first))
}

/// Takes out the first block if it is given only as the second's parent: the opening is the state
/// after it, and nothing shows that to be the state before it too.
fn take_leading_parent(chain: &mut Chain, root: B256) -> Option<Header> {
    let [first, second] = chain.offers.first_chunk()?.each_ref().map(Offer::header);
    let (first, second) = (first?, second?);
    let is_parent = first.state_root == root && second.parent_hash == first.hash_slow();
    is_parent.then(|| chain.offers.remove(0)).map(|_| first)
}

/// Why a dump cannot be the whole state before the first block, if it shows that itself.
fn find_gap(request: &Request, has_parent: bool) -> Option<String> {
    let listed = request.listed.as_ref()?;
    if listed.gap.is_some() {
        return listed.gap.clone();
    }
    if request.dump_root? != listed.root {
        return Some("the dump lacks accounts, since they do not give its root".into());
    }
    has_parent.then(|| "the dump is of another block than the first one's parent".into())
}

/// The hashes of `last`'s ancestors, as far as `headers` link them.
fn hashes_before(last: &Header, headers: &[Header]) -> Vec<(u64, B256)> {
    let by_hash: BTreeMap<B256, &Header> =
        headers.iter().map(|each| (each.hash_slow(), each)).collect();
    let line = std::iter::successors(Some(last), |child| by_hash.get(&child.parent_hash).copied());
    line.filter_map(|child| Some((child.number.checked_sub(1)?, child.parent_hash))).collect()
}

/// Gives the host the blocks, a report with the nodes' setup, and the opening's entries unless it
/// has them.
pub fn prepare(mut request: Request, parts: &[&[u8]], host: &Host) -> Result<(), String> {
    let mut chain = read_chain(&mut request, parts)?;
    let in_opening = |error: String| format!("{}: {error}", request.opening_file);
    let mut state = state_of(&chain.opening).map_err(in_opening)?;
    let root =
        request.listed.as_ref().map_or_else(|| World::new(&state).root(), |listed| listed.root);
    chain
        .headers
        .extend(chain.genesis.iter().map(|each| genesis_header(each, &chain.schedule, root)));

    let mut notes = Vec::new();
    let parent = find_parent(&chain, &request, &mut notes).or_else(|| {
        let header = take_leading_parent(&mut chain, root)?;
        notes = vec![in_opening(format!(
            "it is the state after block {}, so that block is only the next one's parent",
            header.number
        ))];
        Some(header)
    });
    let is_witnessed = !request.witnesses.is_empty();
    let extent = match &parent {
        _ if request.traces.is_some() => Extent::Traced,
        Some(header) if header.state_root == root || is_witnessed => Extent::Whole,
        _ => Extent::Listed,
    };
    if extent == Extent::Listed
        && let Some(detail) = find_gap(&request, parent.is_some())
    {
        notes.push(in_opening(detail.clone()));
        let doubt = Doubt { missing: "state".into(), detail };
        chain.offers.iter_mut().for_each(|offer| offer.doubt = Some(doubt.clone()));
    }
    let mut hashes = request.hashes.clone();
    hashes.extend(parent.iter().flat_map(|header| hashes_before(header, &chain.headers)));
    let watch = request.watch.iter().copied().map(Some).collect();
    let mut setup = Setup { schedule: chain.schedule, parent, hashes, extent, watch };
    if let Some(traces) = &request.traces {
        let opening = opening_from(traces, &setup, &mut chain.offers).map_err(in_opening)?;
        for address in &mut setup.watch {
            address.take_if(|address| !opening.stated.contains(address));
        }
        state = opening.state;
    }

    if is_witnessed && setup.parent.is_none() {
        notes.push(in_opening("no witness has the header of the first block's parent".into()));
    }
    host.give_list(&if is_witnessed {
        witnessed_entries(&request.witnesses, setup.parent.as_ref()).map_err(in_opening)?
    } else {
        opening_entries(&state)
    });
    for offer in &chain.offers {
        host.give(Item::Block, &alloy_rlp::encode(offer));
    }
    let setup = serde_json::to_string(&setup).map_err(|error| error.to_string())?;
    let sizes = witness_sizes(&request.witnesses, &chain.offers);
    let report = json!({"setup": setup, "notes": notes, "witness_bytes": sizes});
    host.give(Item::Report, report.to_string().as_bytes());
    Ok(())
}
