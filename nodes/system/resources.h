#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <ctime>

namespace interpol {

/// Raises the soft limit on open files so that a node can link to all of `nodes`. Throws
/// `EnvironmentError`, saying what to raise, if the hard limit is too low.
void reserve_descriptors(size_t nodes);

/// Raises the soft limit for so many files that stay open, as far as it can.
void reserve_open_files(size_t files);

/// Raises the soft limit for a server's clients, and gives how many descriptors they can have once
/// this process has its own files and its links to `nodes`.
size_t spare_descriptors(size_t nodes);

/// What this machine has, or what this process is allowed if that is less.
double memory_bytes();
/// Throws `EnvironmentError` if this machine has less memory than that.
void expect_memory(double bytes);

/// Asks the scheduler not to interrupt others when this process wakes. Where nodes outnumber cores,
/// a broadcast otherwise costs a context switch for each message.
void take_turns_on_cores();

/// How long this thread has waited for a core in all. Zero where the system does not say.
std::chrono::nanoseconds time_stalled();

/// Of this process, over all its threads.
double cpu_seconds(clockid_t clock = CLOCK_PROCESS_CPUTIME_ID);
uint64_t peak_rss_bytes();

}  // namespace interpol
