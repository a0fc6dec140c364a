//! The things that the calling program does for us. `interface.h` has the same in C.

use crate::entries::{Entries, Key};
use std::ffi::c_void;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Slice {
    data: *const u8,
    size: usize,
}

impl Slice {
    fn of(bytes: &[u8]) -> Self {
        Self { data: bytes.as_ptr(), size: bytes.len() }
    }

    /// # Safety
    /// The host must keep the bytes unchanged for `'a`.
    pub unsafe fn bytes<'a>(self) -> &'a [u8] {
        unsafe { items(self.data, self.size) }
    }
}

/// # Safety
/// The host must keep so many items unchanged for `'a`.
pub unsafe fn items<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// What is being handed to the host.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Item {
    /// Why the call failed.
    Error,
    /// A key and its value.
    Entry,
    /// A decision or a balance.
    Output,
    /// A block, or a node of a trie.
    Block,
    Report,
    /// The entries since the last such item are one list.
    EndOfList,
}

#[repr(C)]
pub struct Host {
    context: *mut c_void,
    read: unsafe extern "C" fn(*mut c_void, *const u8, *mut Slice) -> bool,
    wait: unsafe extern "C" fn(*mut c_void) -> bool,
    take: unsafe extern "C" fn(*mut c_void, Item, Slice, Slice),
}

impl Host {
    /// None if the host cannot tell yet what is under the key.
    pub fn read(&self, key: &Key) -> Option<&[u8]> {
        let mut value = Slice::of(&[]);
        // SAFETY: a host comes only from the caller, who keeps each value until our call returns.
        unsafe { (self.read)(self.context, key.as_ptr(), &mut value).then(|| value.bytes()) }
    }

    /// Returns once the host has all that it could not tell. Unwinds if the host gives up.
    pub fn wait(&self) {
        // SAFETY: a host comes only from the caller.
        if !unsafe { (self.wait)(self.context) } {
            std::panic::resume_unwind(Box::new("the block was given up"));
        }
    }

    pub fn give_list(&self, entries: &Entries) {
        entries.iter().for_each(|(key, value)| self.give_pair(Item::Entry, key, value));
        self.give(Item::EndOfList, &[]);
    }

    pub fn give(&self, item: Item, bytes: &[u8]) {
        self.give_pair(item, bytes, &[]);
    }

    fn give_pair(&self, item: Item, first: &[u8], second: &[u8]) {
        // SAFETY: the host copies what it keeps.
        unsafe { (self.take)(self.context, item, Slice::of(first), Slice::of(second)) }
    }
}
