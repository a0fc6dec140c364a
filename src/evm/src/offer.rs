//! A block as nodes are given it, and whether its parts fit together.

use crate::fault::{Fault, demand, demand_equal};
use crate::forks::Rules;
use alloy_consensus::{Header, Transaction, TxEnvelope, TxType, proofs};
use alloy_eips::eip4844::DATA_GAS_PER_BLOB;
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{B256, Bytes};
use alloy_rlp::{Decodable, RlpDecodable, RlpEncodable};

/// In a block, a blob transaction has no blobs beside it.
pub type Envelope = alloy_consensus::EthereumTxEnvelope<alloy_consensus::TxEip4844>;
pub type Block = alloy_consensus::Block<TxEnvelope>;

/// By EIP-7934.
const MOST_BLOCK_BYTES: usize = 8 << 20;

/// Why the state that a block runs on may be wrong. If the block fails on it, it is unknown.
#[derive(Clone, PartialEq, RlpEncodable, RlpDecodable)]
pub struct Doubt {
    pub missing: String,
    pub detail: String,
}

#[derive(Clone, Default, PartialEq, RlpEncodable, RlpDecodable)]
#[rlp(trailing)]
pub struct Offer {
    /// Any bytes at all.
    pub rlp: Bytes,
    /// What its source says its hash is, or nothing.
    pub stated_hash: Bytes,
    /// What its source lacks of it, or nothing.
    pub missing: String,
    /// More on what is `missing`.
    pub remark: String,
    pub doubt: Option<Doubt>,
}

impl Offer {
    pub fn of(rlp: impl Into<Bytes>) -> Self {
        Self { rlp: rlp.into(), ..Self::default() }
    }

    /// It may be there though the rest cannot be read.
    pub fn header(&self) -> Option<Header> {
        Header::decode(&mut alloy_rlp::Header::decode_bytes(&mut &self.rlp[..], true).ok()?).ok()
    }

    pub fn decode(&self) -> Result<Block, Fault> {
        match alloy_rlp::decode_exact::<alloy_consensus::Block<Envelope>>(&self.rlp) {
            Ok(block) => Ok(block.map_transactions(|each| each.map_eip4844(Into::into))),
            Err(error) if self.missing.is_empty() => Err(Fault::invalid("encoding", error)),
            Err(_) => Err(Fault::unknown(&self.missing, &self.remark)),
        }
    }

    /// The hash of the decoded `block`, if its body is the one that its header names.
    pub fn check_whole(&self, block: &Block) -> Result<B256, Fault> {
        let (header, body) = (&block.header, &block.body);
        let hash = header.hash_slow();
        if let Ok(stated) = B256::try_from(&self.stated_hash[..]) {
            demand_equal("hash", stated, hash)?;
        }
        let root = proofs::calculate_transaction_root(&body.transactions);
        demand_equal("transactions_root", header.transactions_root, root)?;
        match (header.withdrawals_root, body.calculate_withdrawals_root()) {
            (Some(stated), Some(root)) => demand_equal("withdrawals_root", stated, root)?,
            (None, None) => {}
            _ => return Err(Fault::invalid("withdrawals_root", "it comes only with withdrawals")),
        }
        if !self.missing.is_empty() {
            return Err(Fault::unknown(&self.missing, &self.remark));
        }
        demand_equal("uncles_hash", header.ommers_hash, body.calculate_ommers_root())?;
        // A decoder may take two forms of one thing, and Ethereum takes one.
        demand(alloy_rlp::encode(block) == self.rlp[..], "encoding", "it is not canonical")?;
        Ok(hash)
    }

    /// The rules of a body that need no state.
    pub fn check_body(&self, block: &Block, rules: Rules) -> Result<(), Fault> {
        let is_short = self.rlp.len() <= MOST_BLOCK_BYTES || !rules.has(Fork::Osaka);
        demand(is_short, "size", "it is longer than Osaka allows")?;
        let mut blobs = 0;
        for (index, transaction) in block.body.transactions.iter().enumerate() {
            let needs = |fork: Fork| Some(fork.name()).filter(|_| !rules.has(fork));
            let lacking = match transaction.tx_type() {
                TxType::Legacy => {
                    transaction.chain_id().filter(|_| !rules.has_chain_ids()).map(|_| "EIP-155")
                }
                TxType::Eip2930 => needs(Fork::Berlin),
                TxType::Eip1559 => needs(Fork::London),
                TxType::Eip4844 => needs(Fork::Cancun),
                TxType::Eip7702 => needs(Fork::Prague),
            };
            if let Some(fork) = lacking {
                return Err(Fault::invalid(format!("{index}:type"), format!("it needs {fork}")));
            }
            blobs += transaction.blob_count().unwrap_or(0);
        }
        if let Some((stated, params)) = block.header.blob_gas_used.zip(rules.blob_params()) {
            demand_equal("blob_gas_used", stated, blobs * DATA_GAS_PER_BLOB)?;
            demand(blobs <= params.max_blob_count, "blob_gas_used", "there are too many blobs")?;
        }
        Ok(())
    }
}
