//! Sets revm up for the rules of one block.

use crate::forks::Rules;
use crate::meter::Meter;
use crate::offer::Block;
use alloy_consensus::Header;
use alloy_evm::precompiles::PrecompilesMap;
use alloy_evm::{Database, EthEvm, EthEvmFactory, EvmEnv, EvmFactory};
use revm::bytecode::opcode::SSTORE;
use revm::context_interface::cfg::gas_params::GasId;
use revm::interpreter::instructions::host::sstore_with_gas_accounting;
use revm::interpreter::interpreter::EthInterpreter;
use revm::interpreter::{Host, Instruction, InstructionContext, InstructionResult};

/// EIP-1283's prices. The fixed part is 200 gas, and the others come on top of it.
const CONSTANTINOPLE_PRICES: [(GasId, u64); 5] = [
    (GasId::sstore_static(), 200),
    (GasId::sstore_set_without_load_cost(), 19_800),
    (GasId::sstore_reset_without_cold_load_cost(), 4_800),
    (GasId::sstore_set_refund(), 19_800),
    (GasId::sstore_reset_refund(), 4_800),
];

/// SSTORE by EIP-1283, which revm lacks. It meters as Istanbul does, but needs no least gas left.
fn sstore_of_constantinople<H: Host + ?Sized>(
    context: InstructionContext<'_, H, EthInterpreter>,
) -> Result<(), InstructionResult> {
    sstore_with_gas_accounting(context, |context, _, slot| {
        let (prices, gas) = (context.host.gas_params(), &mut context.interpreter.gas);
        if !gas.record_regular_cost(prices.sstore_dynamic_gas(true, &slot.data, false)) {
            return Err(InstructionResult::OutOfGas);
        }
        gas.record_refund(prices.sstore_refund(true, &slot.data));
        Ok(())
    })
}

pub fn machine_for<State: Database>(
    block: &Block,
    rules: Rules,
    state: State,
    most_gas: Option<u64>,
) -> EthEvm<State, Meter, PrecompilesMap> {
    machine_with(setting_for(&block.header, rules), Meter::for_block(block, most_gas), rules, state)
}

pub fn setting_for(header: &Header, rules: Rules) -> EvmEnv {
    let mut setting =
        EvmEnv::for_eth_block(header, rules, rules.forks.chain_id, rules.blob_params());
    setting.cfg_env.limit_contract_code_size = rules.forks.most_code_bytes;
    if rules.is_constantinople() {
        setting.cfg_env.gas_params.override_gas(CONSTANTINOPLE_PRICES);
    }
    setting
}

pub fn machine_with<State: Database>(
    mut setting: EvmEnv,
    meter: Meter,
    rules: Rules,
    state: State,
) -> EthEvm<State, Meter, PrecompilesMap> {
    let is_metered = meter.is_on();
    setting.cfg_env.memory_limit = meter.memory_limit();
    let mut machine =
        EthEvmFactory::default().create_evm_with_inspector(state, setting, meter).into_inner();
    if rules.is_constantinople() {
        let sstore = Instruction::new(sstore_of_constantinople);
        machine.instruction.insert_instruction(SSTORE, sstore, 0);
    }
    EthEvm::new(machine, is_metered)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forks::{Forks, Schedule};
    use alloy_evm::Evm;
    use alloy_primitives::{Address, U256, hex};
    use revm::context::TxEnv;
    use revm::database::InMemoryDB;
    use revm::state::{AccountInfo, Bytecode};

    /// The gas of a call that writes `values` in turn to a slot that holds `original`.
    fn gas_of(petersburg: u64, original: u8, values: &[u8]) -> u64 {
        let config = serde_json::json!({"constantinopleBlock": 0, "petersburgBlock": petersburg});
        let forks = Forks::new(&Schedule::Config(serde_json::from_value(config).unwrap()));
        let mut block = Block::default();
        (block.header.gas_limit, block.header.difficulty) = (1 << 20, U256::ONE);
        let stores =
            values.iter().flat_map(|value| [[0x60, *value].as_slice(), &hex!("600055")].concat());
        let (mut state, contract) = (InMemoryDB::default(), Address::repeat_byte(0xcc));
        let code = Bytecode::new_raw(stores.collect::<Vec<u8>>().into());
        state.insert_account_info(contract, AccountInfo::default().with_code(code));
        state.insert_account_storage(contract, U256::ZERO, U256::from(original)).unwrap();
        let call =
            TxEnv { kind: contract.into(), gas_limit: 1 << 20, chain_id: None, ..TxEnv::default() };
        let mut machine = machine_for(&block, forks.rules_for(&block.header, None), state, None);
        machine.transact_raw(call).unwrap().result.tx_gas_used()
    }

    #[test]
    fn constantinople_has_the_gas_and_the_refunds_in_eip_1283() {
        let cases: [(u8, &[u8], u64, u64); 12] = [
            (0, &[0, 0], 412, 0),
            (0, &[0, 1], 20_212, 0),
            (0, &[1, 0], 20_212, 19_800),
            (0, &[1, 2], 20_212, 0),
            (1, &[0, 0], 5_212, 15_000),
            (1, &[0, 1], 5_212, 4_800),
            (1, &[0, 2], 5_212, 0),
            (1, &[2, 0], 5_212, 15_000),
            (1, &[2, 1], 5_212, 4_800),
            (1, &[1, 1], 412, 0),
            (0, &[1, 0, 1], 40_218, 19_800),
            (1, &[0, 1, 0], 10_218, 19_800),
        ];
        for (original, values, gas, refund) in cases {
            let spent = 21_000 + gas;
            assert_eq!(gas_of(9, original, values), spent - refund.min(spent / 2), "{values:?}");
        }
        assert_eq!(gas_of(0, 1, &[1, 1]), 21_000 + 10_012);
    }
}
