//! Makes hints of a block's access list, as EIP-7928 has it.

use crate::entries::{Key, account_key, slot_key};
use crate::host::Host;
use alloy_eip7928::AccountChanges;
use alloy_primitives::{Address, Bytes, U256};
use serde::Deserialize;
use std::collections::BTreeMap;

// The values of hints, which `entry.h` has too.
const READS: u8 = 1;
const WRITES: u8 = 2;

/// What a block does with one account. The new values are of no use, since nobody trusts them.
#[derive(Deserialize)]
pub struct Touched {
    address: Address,
    is_changed: bool,
    changed_slots: Vec<U256>,
    read_slots: Vec<U256>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum AccessList {
    Rlp(Bytes),
    Listed(Vec<Touched>),
}

impl From<&AccountChanges> for Touched {
    fn from(account: &AccountChanges) -> Self {
        let changes = account.balance_changes.len()
            + account.nonce_changes.len()
            + account.code_changes.len();
        Self {
            address: account.address,
            is_changed: changes > 0,
            changed_slots: account.storage_changes.iter().map(|each| each.slot).collect(),
            read_slots: account.storage_reads.clone(),
        }
    }
}

pub fn give_hints(list: &AccessList, host: &Host) -> Result<(), String> {
    let decoded: Vec<Touched>;
    let accounts = match list {
        AccessList::Listed(accounts) => accounts,
        AccessList::Rlp(rlp) => {
            let all: Vec<AccountChanges> = alloy_rlp::decode_exact(rlp)
                .map_err(|error| format!("it is no access list in RLP: {error}"))?;
            decoded = all.iter().map(Touched::from).collect();
            &decoded
        }
    };
    let mut hints = BTreeMap::<Key, Vec<u8>>::new();
    for Touched { address, is_changed, changed_slots, read_slots } in accounts {
        hints.insert(account_key(*address), vec![if *is_changed { WRITES } else { READS }]);
        for (slots, access) in [(read_slots, READS), (changed_slots, WRITES)] {
            hints.extend(slots.iter().map(|number| (slot_key(*address, *number), vec![access])));
        }
    }
    host.give_list(&hints.into_iter().collect());
    Ok(())
}
