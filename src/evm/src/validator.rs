//! A judge whose state is the host's entries.

use crate::entries::{CacheList, CodeCache, Reader, entries_of};
use crate::host::{Host, Item};
use crate::judge::{Judge, Setup};
use crate::offer::Offer;
use crate::state::{Changes, Record, Source};
use crate::tip::Tip;
use alloy_primitives::Address;

/// A watched account's output.
pub fn balance_text(account: Option<Record>) -> String {
    account.map_or("unknown".into(), |account| account.balance.to_string())
}

pub struct Validator {
    pub judge: Judge,
    pub cache: CodeCache,
    watch: Vec<Option<Address>>,
    /// Whether the open block's outputs end with the watched balances.
    is_last: bool,
}

impl Validator {
    pub fn new(setup: &Setup, cache_bytes: usize) -> Self {
        let (judge, cache) = (Judge::new(setup), CodeCache::new(cache_bytes));
        Self { judge, cache, watch: setup.watch.clone(), is_last: false }
    }

    /// Gives the host all that the next block needs beside the entries, or else what has changed
    /// in the cached code.
    pub fn save(&mut self, host: &Host, with_code: bool) -> serde_json::Result<()> {
        if with_code {
            for (key, value) in self.cache.take_changes() {
                host.give_pair(Item::Entry, &key[..], &value);
            }
        } else {
            host.give(Item::Report, &serde_json::to_vec(&(&self.judge.tip, self.cache.list()))?);
        }
        Ok(())
    }

    pub fn restore(&mut self, host: &Host, (tip, list): (Tip, CacheList)) {
        self.judge.tip = tip;
        self.cache.fill(&list, host);
    }

    pub fn begin(&mut self, offer: &Offer, is_last: bool) {
        self.judge.begin(offer);
        self.is_last = is_last;
    }

    /// Runs the block once, waiting for whatever the host lacks, and gives the host the outputs and
    /// the changed entries.
    pub fn pass(&mut self, host: &Host) {
        let mut reader = Reader::new(host, &mut self.cache);
        let (changes, fault) = match self.judge.pass(&mut reader) {
            Ok(changes) => (changes, None),
            Err(fault) => (Changes::default(), Some(fault)),
        };
        let entries = entries_of(&changes);
        let mut outputs = vec![self.judge.decision(fault.as_ref())];
        let watched = if self.is_last { &self.watch[..] } else { &[] };
        // The host needs the bucket of each entry that changes, even one that the run never read.
        entries.iter().for_each(|(key, _)| _ = reader.read(*key));
        watched.iter().flatten().for_each(|address| _ = changes.account(*address, &mut reader));
        if reader.take_miss() {
            reader.wait();
        }
        for address in watched {
            outputs.push(balance_text(address.map(|each| changes.account(each, &mut reader))));
        }
        self.judge.conclude(fault.as_ref());
        self.cache.end_block();
        for (key, value) in &entries {
            host.give_pair(Item::Entry, &key[..], value);
        }
        for output in outputs {
            host.give(Item::Output, output.as_bytes());
        }
    }
}
