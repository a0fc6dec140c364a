//! Ethereum's rules behind a C interface, which `interface.h` declares and explains.
//! This crate knows nothing of buckets or peers.

mod access_list;
mod branches;
mod call;
mod code_cache;
mod deposits;
mod entries;
mod execution;
mod fault;
mod forks;
mod header;
mod host;
mod input;
mod judge;
mod listed;
mod machine;
mod memory;
mod meter;
mod offer;
mod parts;
mod payload;
mod prepare;
mod question;
mod rpc;
mod scout;
mod state;
mod synthetic;
mod tip;
mod traces;
mod trie;
mod validator;
mod witness;
mod world;

use alloy_primitives::B256;
use branches::{Fate, Head, Kept, Route, Rule};
use execution::Effort;
use host::{Host, Item, Slice};
use parts::{Hashed, TrieKind, TriePart};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use validator::Validator;

#[derive(Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Status {
    Done,
    BadInput,
    Panicked,
}

/// No panic may cross into C.
fn guard(report: impl Fn(&str), work: impl FnOnce() -> Result<(), String>) -> Status {
    static QUIET: Once = Once::new();
    // The host reports it, in its own way.
    QUIET.call_once(|| panic::set_hook(Box::new(|_| {})));
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => Status::Done,
        Ok(Err(message)) => {
            report(&message);
            Status::BadInput
        }
        Err(cause) => {
            let message = cause.downcast_ref::<String>().map(String::as_str);
            report(
                message.or(cause.downcast_ref::<&str>().copied()).unwrap_or("no cause was given"),
            );
            Status::Panicked
        }
    }
}

fn serve(host: &Host, work: impl FnOnce() -> Result<(), String>) -> Status {
    guard(|message| host.give(Item::Error, message.as_bytes()), work)
}

/// For work that no input can make fail.
fn serve_surely(host: &Host, work: impl FnOnce()) -> Status {
    serve(host, || {
        work();
        Ok(())
    })
}

fn from_json<'a, T: serde::Deserialize<'a>>(text: &'a [u8]) -> Result<T, String> {
    serde_json::from_slice(text).map_err(|error| error.to_string())
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_version() -> u32 {
    5
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_list(host: &Host, accounts: Slice) -> Status {
    // SAFETY: the caller keeps it until we return.
    serve(host, || listed::list(&from_json(unsafe { accounts.bytes() })?, host))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_hint(host: &Host, list: Slice) -> Status {
    // SAFETY: the caller keeps it until we return.
    serve(host, || access_list::give_hints(&from_json(unsafe { list.bytes() })?, host))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_hash(
    parts: *const TriePart,
    count: usize,
    depth: usize,
    kind: TrieKind,
    out: &mut B256,
) -> Hashed {
    // SAFETY: the caller keeps them until we return.
    let parts = unsafe { host::items(parts, count) };
    // alloy panics at parts that overlap, which a baseline with no keys may have been sent.
    let mut hashed = Hashed::NoTrie;
    guard(
        |_| {},
        || {
            (hashed, *out) = parts::hash(parts, depth, kind);
            Ok(())
        },
    );
    hashed
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_prove(
    host: &Host,
    parts: *const TriePart,
    count: usize,
    depth: usize,
    kind: TrieKind,
    paths: Slice,
) -> Status {
    // SAFETY: the caller keeps both until we return.
    let (parts, paths) = unsafe { (host::items(parts, count), paths.bytes()) };
    serve_surely(host, || {
        let nodes = parts::proof(parts, depth, kind, paths.as_chunks().0);
        nodes.iter().for_each(|node| host.give(Item::Block, node));
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_ask(host: &Host, question: Slice, bytes: Slice) -> Status {
    // SAFETY: the caller keeps both until we return.
    let (question, bytes) = unsafe { (question.bytes(), bytes.bytes()) };
    serve(host, || {
        // A line and a column of our own JSON would mean nothing to whoever caused the question.
        let question = serde_json::from_value(from_json(question)?).map_err(|e| e.to_string())?;
        let answer = question::answer(question, bytes, host)?;
        host.give(Item::Report, answer.to_string().as_bytes());
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_prepare(
    host: &Host,
    parts: *const Slice,
    count: usize,
) -> Status {
    // SAFETY: the caller gives at least one slice, and keeps them all until we return.
    let parts: Vec<&[u8]> = unsafe {
        std::slice::from_raw_parts(parts, count).iter().map(|part| part.bytes()).collect()
    };
    serve(host, || prepare::prepare(from_json(parts[0])?, &parts[1..], host))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_open(
    host: &Host,
    setup: Slice,
    cache_bytes: usize,
    out: &mut Option<Box<Validator>>,
) -> Status {
    serve(host, || {
        // SAFETY: the caller keeps it until we return.
        *out = Some(Box::new(Validator::new(&from_json(unsafe { setup.bytes() })?, cache_bytes)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_begin(
    host: &Host,
    validator: &mut Validator,
    content: Slice,
    rule: Rule,
    out: &mut Route,
) -> Status {
    serve(host, || {
        // SAFETY: the caller keeps it until we return.
        *out = validator.begin(unsafe { content.bytes() }, rule)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_run(host: &Host, validator: &mut Validator) -> Status {
    serve_surely(host, || validator.run(host))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_conclude(
    host: &Host,
    validator: &mut Validator,
    roots: Slice,
    out: &mut Fate,
) -> Status {
    // SAFETY: the caller keeps them until we return.
    let roots: Vec<B256> = unsafe { roots.bytes() }.as_chunks().0.iter().map(B256::from).collect();
    serve_surely(host, || *out = validator.conclude(host, &roots))
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_describe(host: &Host, validator: &mut Validator) -> Status {
    serve_surely(host, || host.give(Item::Report, validator.describe().to_string().as_bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_watch(host: &Host, validator: &mut Validator) -> Status {
    serve_surely(host, || validator.give_balances(host))
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_save(host: &Host, validator: &mut Validator, with_code: bool) -> Status {
    serve_surely(host, || validator.save(host, with_code))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn interpol_evm_restore(
    host: &Host,
    validator: &mut Validator,
    memory: Slice,
) -> Status {
    // SAFETY: the caller keeps it until we return.
    serve(host, || validator.restore(host, unsafe { memory.bytes() }).map_err(|e| e.to_string()))
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_head(validator: &Validator) -> Head {
    validator.judge.head()
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_kept(validator: &Validator, out: &mut [Kept; 256]) -> usize {
    validator.judge.branches.copy_kept(out)
}

#[repr(C)]
struct Totals {
    effort: Effort,
    cache_bytes: u64,
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_measure(validator: &Validator) -> Totals {
    Totals { effort: validator.judge.effort, cache_bytes: validator.cache.bytes as u64 }
}

#[unsafe(no_mangle)]
extern "C" fn interpol_evm_close(_validator: Box<Validator>) {}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::RefCell;

    #[test]
    fn a_panic_becomes_an_error() {
        let said = RefCell::new(String::new());
        let status = guard(
            |message| *said.borrow_mut() = message.into(),
            || panic!("row {}", said.borrow().len()),
        );
        assert_eq!((status, said.into_inner()), (Status::Panicked, "row 0".into()));
    }
}
