//! Bounds the work of a block whose transactions may use absurd amounts of gas.
//!
//! Ethereum's own tests allow a transaction 2^63 gas and use little of it, so such a block cannot
//! simply be refused. The meter counts only gas that takes time, and not what a failure burns.

use crate::fault::Fault;
use crate::offer::Block;
use alloy_consensus::Transaction;
use revm::Inspector;
use revm::context::{ContextTr, JournalTr};
use revm::interpreter::interpreter_types::LoopControl;
use revm::interpreter::{CallInputs, CallOutcome, InstructionResult, Interpreter};

/// A block that cannot use more gas than this runs with no meter, in seconds at the worst.
const MOST_PLAIN_GAS: u64 = 1 << 32;
const LEAST_BUDGET: u64 = 1 << 28;
const MOST_MEMORY_BYTES: u64 = 1 << 28;
/// What that much memory costs. A frame with less gas fails at the limit by Ethereum's own rules.
const GAS_FOR_MOST_MEMORY: u64 = (MOST_MEMORY_BYTES / 32).pow(2) / 512;
/// The charge for an instruction that ends or leaves its frame.
const GAS_PER_EXIT: u64 = 40;

#[derive(Default)]
pub struct Meter {
    /// The gas that instructions may still use. None if the block needs no meter.
    budget: Option<u64>,
    is_spent: bool,
    /// The frame's gas and memory before the running instruction.
    before: (u64, usize),
    /// Gas that is kept from the running precompile, which cannot be interrupted.
    withheld: Option<u64>,
}

impl Meter {
    /// `most_gas` caps a speculative pass.
    pub fn for_block(block: &Block, most_gas: Option<u64>) -> Self {
        let limits = block.body.transactions.iter().map(Transaction::gas_limit);
        let needs_meter = limits.fold(0, u64::saturating_add) > most_gas.unwrap_or(MOST_PLAIN_GAS);
        // Refunds hide at most half of the gas that a valid block uses.
        let stated = Some(block.header.gas_used).filter(|gas| *gas <= MOST_PLAIN_GAS);
        let budget = most_gas.unwrap_or(LEAST_BUDGET.max(2 * stated.unwrap_or(0)));
        Self { budget: needs_meter.then_some(budget), ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        self.budget.is_some()
    }

    pub fn memory_limit(&self) -> u64 {
        if self.is_on() { MOST_MEMORY_BYTES } else { u64::MAX }
    }

    pub fn expect_unspent(&self) -> Result<(), Fault> {
        if self.is_spent {
            return Err(Fault::unknown(
                "gas",
                "running it takes more gas or memory than the limit",
            ));
        }
        Ok(())
    }

    fn charge(&mut self, gas: u64) {
        let left = self.budget.and_then(|budget| budget.checked_sub(gas));
        self.is_spent |= left.is_none();
        self.budget = Some(left.unwrap_or(0));
    }
}

impl<Context: ContextTr> Inspector<Context> for Meter {
    fn step(&mut self, frame: &mut Interpreter, _: &mut Context) {
        self.before = (frame.gas.remaining(), frame.memory.len());
        if self.is_spent {
            frame.halt(InstructionResult::OutOfGas);
        }
    }

    fn step_end(&mut self, frame: &mut Interpreter, _: &mut Context) {
        let (gas, memory) = self.before;
        if frame.bytecode.is_not_end() {
            return self.charge(gas.saturating_sub(frame.gas.remaining()));
        }
        self.charge(GAS_PER_EXIT + frame.memory.len().saturating_sub(memory) as u64 / 8);
        let result = frame.bytecode.instruction_result();
        self.is_spent |=
            result == Some(InstructionResult::MemoryLimitOOG) && gas >= GAS_FOR_MOST_MEMORY;
    }

    fn call(&mut self, context: &mut Context, call: &mut CallInputs) -> Option<CallOutcome> {
        if context.journal_ref().precompile_addresses().contains(&call.bytecode_address) {
            let withheld = call.gas_limit.saturating_sub(self.budget.unwrap_or(0));
            call.gas_limit -= withheld;
            self.withheld = Some(withheld);
        }
        None
    }

    fn call_end(&mut self, _: &mut Context, call: &CallInputs, outcome: &mut CallOutcome) {
        let Some(withheld) = self.withheld.take() else { return };
        let result = &mut outcome.result;
        self.is_spent |= withheld > 0 && result.result == InstructionResult::PrecompileOOG;
        if result.result.is_ok_or_revert() {
            self.charge(call.gas_limit - result.gas.remaining());
            result.gas.erase_cost(withheld);
        }
    }
}
