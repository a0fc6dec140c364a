//! A block as nodes are given it, and whether its parts fit together.

use crate::fault::{Fault, demand, demand_equal};
use crate::forks::Rules;
use alloy_consensus::{Transaction, TxEnvelope, TxType, proofs};
use alloy_eips::eip4844::DATA_GAS_PER_BLOB;
use alloy_hardforks::EthereumHardfork as Fork;
use alloy_primitives::{B256, Bytes};
use alloy_rlp::{RlpDecodable, RlpEncodable};

/// In a block, a blob transaction has no blobs beside it.
pub type Envelope = alloy_consensus::EthereumTxEnvelope<alloy_consensus::TxEip4844>;
pub type Block = alloy_consensus::Block<TxEnvelope>;

/// By EIP-7934.
const MOST_BLOCK_BYTES: usize = 8 << 20;

#[derive(Clone, Default, RlpEncodable, RlpDecodable)]
pub struct Offer {
    /// Any bytes at all.
    pub rlp: Bytes,
    /// What its source says its hash is, or nothing.
    pub stated_hash: Bytes,
    /// What its source lacks of it, or nothing.
    pub missing: String,
    /// Why it has no `rlp`, or more on what is `missing`.
    pub remark: String,
}

impl Offer {
    pub fn of(rlp: impl Into<Bytes>) -> Self {
        Self { rlp: rlp.into(), ..Self::default() }
    }

    pub fn decode(&self) -> Result<Block, Fault> {
        match alloy_rlp::decode_exact::<alloy_consensus::Block<Envelope>>(&self.rlp) {
            Ok(block) => Ok(block.map_transactions(|each| each.map_eip4844(Into::into))),
            Err(error) if self.remark.is_empty() => Err(Fault::invalid("encoding", error)),
            Err(_) if self.missing.is_empty() => Err(Fault::invalid("encoding", &self.remark)),
            Err(_) => Err(Fault::unknown(&self.missing, &self.remark)),
        }
    }

    /// The block with its hash, if its body is the one that its header names.
    pub fn open(&self) -> Result<(Block, B256), Fault> {
        let block = self.decode()?;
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
        demand(alloy_rlp::encode(&block) == self.rlp[..], "encoding", "it is not canonical")?;
        Ok((block, hash))
    }

    /// The rules of a body that need no state.
    pub fn check_body(&self, block: &Block, rules: Rules) -> Result<(), Fault> {
        let is_short = self.rlp.len() <= MOST_BLOCK_BYTES || !rules.has(Fork::Osaka);
        demand(is_short, "size", "it is longer than Osaka allows")?;
        let mut blobs = 0;
        for (index, transaction) in block.body.transactions.iter().enumerate() {
            let fork = match transaction.tx_type() {
                TxType::Legacy if transaction.chain_id().is_none() => Fork::Frontier,
                TxType::Legacy => Fork::SpuriousDragon,
                TxType::Eip2930 => Fork::Berlin,
                TxType::Eip1559 => Fork::London,
                TxType::Eip4844 => Fork::Cancun,
                TxType::Eip7702 => Fork::Prague,
            };
            if !rules.has(fork) {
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
