//! Which of Ethereum's rules a chain has at which block.

use crate::fault::Fault;
use alloy_consensus::Header;
use alloy_eips::eip6110::MAINNET_DEPOSIT_CONTRACT_ADDRESS;
use alloy_eips::{eip7840::BlobParams, eip7892::BlobScheduleBlobParams};
use alloy_evm::eth::spec::{EthExecutorSpec, EthSpec};
use alloy_genesis::ChainConfig;
use alloy_hardforks::{
    EthereumChainHardforks, EthereumHardfork as Fork, EthereumHardforks, ForkCondition,
};
use alloy_primitives::{Address, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Serialize, Deserialize)]
pub enum Schedule {
    /// A public chain, by its id, which is 0 if nothing names the chain.
    Public(u64),
    Config(Box<ChainConfig>),
}

/// How the base fee goes from block to block. Besu's genesis files can choose the last two.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum BaseFee {
    #[default]
    Market,
    Fixed,
    Zero,
}

pub struct Forks {
    pub chain_id: u64,
    dates: EthereumChainHardforks,
    blobs: BlobScheduleBlobParams,
    pub deposit_contract: Address,
    /// None on a chain that had no DAO fork.
    pub dao_block: Option<u64>,
    /// Where geth lets EIP-155 begin before Spurious Dragon.
    chain_ids_block: Option<u64>,
    pub base_fee: BaseFee,
    pub fixed_difficulty: Option<U256>,
    pub most_code_bytes: Option<usize>,
    /// The total difficulty at which proof of work ends, where its block is not known.
    pub terminal_difficulty: Option<U256>,
    /// From these dates on, no block can be judged.
    unknown: Vec<(ForkCondition, Fault)>,
}

const BLOB_FORKS: [Fork; 5] = [Fork::Bpo1, Fork::Bpo2, Fork::Bpo3, Fork::Bpo4, Fork::Bpo5];

fn unknown_fork(name: &str) -> Fault {
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    Fault::unknown(format!("fork {}", name.to_lowercase()), "its rules are not known")
}

impl Forks {
    pub fn new(schedule: &Schedule) -> Self {
        let mut forks = match schedule {
            Schedule::Public(id) => Self::public(*id),
            Schedule::Config(config) => Self::configured(config),
        };
        let published = [BlobParams::bpo1(), BlobParams::bpo2()];
        for (index, fork) in BLOB_FORKS.into_iter().enumerate() {
            let date = forks.dates.ethereum_fork_activation(fork);
            let Some(time) = date.as_timestamp() else { continue };
            if forks.blobs.scheduled.iter().any(|(from, _)| *from == time) {
                continue;
            }
            match published.get(index) {
                Some(params) => forks.blobs.scheduled.push((time, *params)),
                None => forks.unknown.push((date, unknown_fork(fork.name()))),
            }
        }
        for fork in [Fork::Amsterdam, Fork::Bogota] {
            forks
                .unknown
                .push((forks.dates.ethereum_fork_activation(fork), unknown_fork(fork.name())));
        }
        forks
    }

    fn public(chain_id: u64) -> Self {
        let mut unknown = Vec::new();
        let (dates, spec) = match chain_id {
            1 => (EthereumChainHardforks::mainnet(), EthSpec::mainnet()),
            17_000 => (EthereumChainHardforks::holesky(), EthSpec::holesky()),
            560_048 => (EthereumChainHardforks::hoodi(), EthSpec::mainnet()),
            11_155_111 => (EthereumChainHardforks::sepolia(), EthSpec::sepolia()),
            _ => {
                let advice = "its forks are not known; give an opening file with its \"config\"";
                let name = if chain_id == 0 { "chain".into() } else { format!("chain {chain_id}") };
                let fault = Fault::unknown(name, advice);
                unknown.push((ForkCondition::ZERO_BLOCK, fault));
                (EthereumChainHardforks::new([]), EthSpec::mainnet())
            }
        };
        Self {
            chain_id,
            // alloy dates the DAO fork at block 0 on the test chains, which never had it.
            dao_block: dates
                .ethereum_fork_activation(Fork::Dao)
                .block_number()
                .filter(|at| *at > 0),
            dates,
            blobs: BlobScheduleBlobParams::mainnet(),
            deposit_contract: spec.deposit_contract_address().expect("a public chain has one"),
            chain_ids_block: None,
            base_fee: BaseFee::Market,
            fixed_difficulty: None,
            most_code_bytes: None,
            terminal_difficulty: None,
            unknown,
        }
    }

    fn configured(config: &ChainConfig) -> Self {
        let block = |number: Option<u64>| number.map_or(ForkCondition::Never, ForkCondition::Block);
        let time = |time: Option<u64>| time.map_or(ForkCondition::Never, ForkCondition::Timestamp);
        let dates = EthereumChainHardforks::new([
            (Fork::Frontier, ForkCondition::ZERO_BLOCK),
            (Fork::Homestead, block(config.homestead_block)),
            (Fork::Tangerine, block(config.eip150_block)),
            (Fork::SpuriousDragon, block(config.eip158_block)),
            (Fork::Byzantium, block(config.byzantium_block)),
            (Fork::Constantinople, block(config.constantinople_block)),
            (Fork::Petersburg, block(config.petersburg_block.or(config.constantinople_block))),
            (Fork::Istanbul, block(config.istanbul_block)),
            (Fork::MuirGlacier, block(config.muir_glacier_block)),
            (Fork::Berlin, block(config.berlin_block)),
            (Fork::London, block(config.london_block)),
            (Fork::ArrowGlacier, block(config.arrow_glacier_block)),
            (Fork::GrayGlacier, block(config.gray_glacier_block)),
            (Fork::Paris, block(config.merge_netsplit_block)),
            (Fork::Shanghai, time(config.shanghai_time)),
            (Fork::Cancun, time(config.cancun_time)),
            (Fork::Prague, time(config.prague_time)),
            (Fork::Osaka, time(config.osaka_time)),
            (Fork::Bpo1, time(config.bpo1_time)),
            (Fork::Bpo2, time(config.bpo2_time)),
            (Fork::Bpo3, time(config.bpo3_time)),
            (Fork::Bpo4, time(config.bpo4_time)),
            (Fork::Bpo5, time(config.bpo5_time)),
            (Fork::Amsterdam, time(config.amsterdam_time)),
            (Fork::Bogota, time(config.bogota_time)),
        ]);
        let mut unknown = Vec::new();
        for (key, value) in config.extra_fields.iter() {
            if let Some(name) = key.strip_suffix("Time") {
                unknown.push((time(value.as_u64()), unknown_fork(name)));
            } else if let Some(name) = key.strip_suffix("Block") {
                unknown.push((block(value.as_u64()), unknown_fork(name)));
            }
        }
        let is_mined = config.terminal_total_difficulty != Some(U256::ZERO);
        if config.parlia.is_some() || (config.clique.is_some() && is_mined) {
            let fault = Fault::unknown("consensus", "only proof of work and of stake are known");
            unknown.push((ForkCondition::ZERO_BLOCK, fault));
        }
        // The host's reader of genesis files has given these their names.
        let extra = |key: &str| config.extra_fields.get(key).unwrap_or(&Value::Null);
        if let Some(key) = extra("otherRules").as_str() {
            let detail = format!("the config has {key}, whose rules are not known");
            unknown.push((ForkCondition::ZERO_BLOCK, Fault::unknown("consensus", detail)));
        }
        Self {
            chain_id: config.chain_id,
            dates,
            blobs: config.blob_schedule_blob_params(),
            deposit_contract: config
                .deposit_contract_address
                .unwrap_or(MAINNET_DEPOSIT_CONTRACT_ADDRESS),
            dao_block: config.dao_fork_block.filter(|_| config.dao_fork_support),
            chain_ids_block: config.eip155_block,
            base_fee: match (extra("zeroBaseFee").as_bool(), extra("fixedBaseFee").as_bool()) {
                (Some(true), _) => BaseFee::Zero,
                (_, Some(true)) => BaseFee::Fixed,
                _ => BaseFee::Market,
            },
            fixed_difficulty: extra("fixedDifficulty").as_u64().map(U256::from),
            most_code_bytes: extra("contractSizeLimit").as_u64().map(|bytes| bytes as usize),
            terminal_difficulty: config.terminal_total_difficulty,
            unknown,
        }
    }

    /// The rules for `header`, whose ancestors have `total_difficulty` if that is known.
    pub fn rules_for(&self, header: &Header, total_difficulty: Option<U256>) -> Rules<'_> {
        let is_merged = match (self.terminal_difficulty, total_difficulty) {
            (Some(terminal), Some(total)) => total >= terminal,
            (Some(_), None) => header.difficulty.is_zero(),
            (None, _) => self.dates.is_paris_active_at_block(header.number),
        };
        let mut rules = Rules {
            forks: self,
            is_merged,
            latest: Fork::Frontier,
            number: header.number,
            time: header.timestamp,
        };
        let mut forks = Fork::VARIANTS.iter().copied().filter(|fork| *fork != Fork::Paris);
        rules.latest = forks.rfind(|fork| rules.has_begun(*fork)).unwrap_or(Fork::Frontier);
        rules.is_merged |= rules.latest >= Fork::Shanghai;
        rules
    }
}

/// Those of one block.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub forks: &'a Forks,
    pub is_merged: bool,
    /// The latest fork that has begun, apart from the merge.
    latest: Fork,
    number: u64,
    time: u64,
}

impl Rules<'_> {
    fn has_begun(&self, fork: Fork) -> bool {
        let date = self.forks.dates.ethereum_fork_activation(fork);
        date.active_at_timestamp_or_number(self.time, self.number)
    }

    /// A fork brings all earlier ones with it, as in Besu, apart from those that a chain may skip.
    pub fn has(&self, fork: Fork) -> bool {
        match fork {
            Fork::Paris => self.is_merged,
            Fork::Dao | Fork::MuirGlacier | Fork::ArrowGlacier | Fork::GrayGlacier => {
                self.has_begun(fork)
            }
            _ => self.latest >= fork,
        }
    }

    /// Whether EIP-1283 prices storage. Petersburg withdrew it.
    pub fn is_constantinople(&self) -> bool {
        self.latest == Fork::Constantinople
    }

    pub fn has_chain_ids(&self) -> bool {
        self.has(Fork::SpuriousDragon)
            || self.forks.chain_ids_block.is_some_and(|first| self.number >= first)
    }

    pub fn expect_known(&self) -> Result<(), Fault> {
        let has_begun =
            |date: &ForkCondition| date.active_at_timestamp_or_number(self.time, self.number);
        match self.forks.unknown.iter().find(|(date, _)| has_begun(date)) {
            Some((_, fault)) => Err(fault.clone()),
            None => Ok(()),
        }
    }

    pub fn blob_params(&self) -> Option<BlobParams> {
        let blobs = &self.forks.blobs;
        let by_fork = [
            (Fork::Osaka, blobs.osaka),
            (Fork::Prague, blobs.prague),
            (Fork::Cancun, blobs.cancun),
        ];
        let latest = by_fork.into_iter().find(|(fork, _)| self.has(*fork))?.1;
        Some(blobs.active_scheduled_params_at_timestamp(self.time).copied().unwrap_or(latest))
    }
}

/// As alloy's executor is to see them. `execution.rs` and `machine.rs` add what it lacks.
impl EthereumHardforks for Rules<'_> {
    fn ethereum_fork_activation(&self, fork: Fork) -> ForkCondition {
        // revm has Constantinople's opcodes only under Petersburg's name.
        let shown = if fork == Fork::Petersburg { Fork::Constantinople } else { fork };
        if fork == Fork::Dao || !self.has(shown) {
            ForkCondition::Never
        } else if fork >= Fork::Shanghai {
            ForkCondition::ZERO_TIMESTAMP
        } else {
            ForkCondition::ZERO_BLOCK
        }
    }
}

impl EthExecutorSpec for Rules<'_> {
    fn deposit_contract_address(&self) -> Option<Address> {
        Some(self.forks.deposit_contract)
    }
}
