//! Ends the program as the host does when memory runs out. Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{Write, stderr};

/// The host's exit code for a fault of the machine.
const EXIT_ENVIRONMENT: i32 = 3;

unsafe extern "C" {
    safe fn _exit(code: i32) -> !;
}

struct Exiting;

#[global_allocator]
static ALLOCATOR: Exiting = Exiting;

fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        _ = stderr().write_all(b"interpol: out of memory\n");
        _exit(EXIT_ENVIRONMENT);
    }
    memory
}

// SAFETY: each call goes to `System` unchanged.
unsafe impl GlobalAlloc for Exiting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        or_exit(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
