//! The layout of a deposit's log, by EIP-6110. alloy takes any log that it can decode.

use crate::fault::Fault;
use alloy_consensus::ReceiptEnvelope;
use alloy_primitives::{Address, U256, keccak256};

const LOG_BYTES: usize = 576;
/// The offset and the size of the public key, the credentials, the amount, the signature and the
/// index.
const FIELDS: [(usize, usize); 5] = [(160, 48), (256, 32), (320, 8), (384, 96), (512, 8)];

fn has_layout(data: &[u8]) -> bool {
    let is_word = |at: usize, value: usize| U256::from_be_slice(&data[at..at + 32]) == value;
    data.len() == LOG_BYTES
        && FIELDS
            .iter()
            .enumerate()
            .all(|(index, (offset, size))| is_word(32 * index, *offset) && is_word(*offset, *size))
}

pub fn check_deposits(contract: Address, receipts: &[ReceiptEnvelope]) -> Result<(), Fault> {
    let topic = keccak256("DepositEvent(bytes,bytes,bytes,bytes,bytes)");
    let mut deposits = receipts
        .iter()
        .flat_map(ReceiptEnvelope::logs)
        .filter(|log| log.address == contract && log.topics().first() == Some(&topic));
    if deposits.all(|log| has_layout(&log.data.data)) {
        return Ok(());
    }
    Err(Fault::invalid("deposits", "a deposit's log lacks the layout of EIP-6110").presumed())
}
