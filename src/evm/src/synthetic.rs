//! Draws a chain of payments, token transfers and new contracts, under Cancun's rules.

use crate::execution::{Effort, Executed, Execution, Speculation};
use crate::fault::Fault;
use crate::forks::{Forks, Schedule};
use crate::input::{config_of_network, genesis_header};
use crate::offer::{Block, Offer};
use crate::state::{Changes, Source};
use crate::tip::Tip;
use crate::world::{Allocation, Listing, World, state_of};
use alloy_consensus::crypto::secp256k1::{recover_signer, sign_message};
use alloy_consensus::{
    BlockBody, Header, SignableTransaction, TxEip1559, TxEnvelope, TxReceipt, proofs,
};
use alloy_eips::{eip1559::BaseFeeParams, eip4895::Withdrawals};
use alloy_genesis::Genesis;
use alloy_primitives::{Address, B256, Bloom, TxKind, U256, hex, keccak256};
use serde::Deserialize;
use serde_json::Value;

/// Called with a recipient and an amount, it moves that much of the caller's slot and logs it.
const TOKEN: [u8; 37] = hex!("3354602035808210602157" "8082033355" "5f35805482018155" "905f52" "3360205fa200" "5b5f5ffd");
/// Gives its caller some tokens, and returns the 69 bytes that follow it as the new code.
const CONSTRUCTOR: [u8; 20] = hex!("6700ffffffffffffff3355" "6045806014" "5f395ff3");
/// The other accounts only receive. Each sender costs a signature to make.
const MOST_SENDERS: u64 = 256;
const GAS_PER_TRANSACTION: u64 = 120_000;
const MOST_FEE: u128 = 1 << 40;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Trick {
    Replay,
    Overspend,
    DoubleSpend,
    ForgedSender,
}

#[derive(Deserialize)]
pub struct Shape {
    seed: u64,
    accounts: u64,
    blocks: u64,
    per_block: u64,
    /// By round.
    inject: Vec<(u64, Trick)>,
}

pub struct Drawn {
    pub schedule: Schedule,
    pub genesis: Header,
    pub opening: Allocation,
    pub offers: Vec<Offer>,
}

#[derive(Clone, Copy)]
struct Sender {
    secret: B256,
    address: Address,
}

impl Sender {
    fn new(secret: B256) -> Self {
        let signature = sign_message(secret, B256::ZERO).expect("a hash is a secret key");
        Self {
            secret,
            address: recover_signer(&signature, B256::ZERO).expect("it was just signed"),
        }
    }

    fn sign(self, nonce: u64, to: TxKind, value: U256, input: Vec<u8>) -> TxEnvelope {
        let unsigned = TxEip1559 {
            chain_id: 1,
            nonce,
            gas_limit: GAS_PER_TRANSACTION,
            max_fee_per_gas: MOST_FEE,
            max_priority_fee_per_gas: 1,
            to,
            value,
            input: input.into(),
            ..TxEip1559::default()
        };
        let signature =
            sign_message(self.secret, unsigned.signature_hash()).expect("a hash is a secret key");
        unsigned.into_signed(signature).into()
    }
}

struct Miner {
    last_draw: B256,
    senders: Vec<Sender>,
    recipients: Vec<Address>,
    tokens: Vec<Address>,
    forks: Forks,
    parent: Header,
    world: World,
    /// The latest that was mined, and its sender.
    last_payment: Option<(TxEnvelope, Address)>,
}

impl Miner {
    fn draw(&mut self) -> B256 {
        self.last_draw = keccak256(self.last_draw);
        self.last_draw
    }

    fn below(&mut self, bound: usize) -> usize {
        (U256::from_be_bytes(self.draw().0) % U256::from(bound)).to()
    }

    fn transaction(&mut self, sender: Sender, nonce: u64) -> TxEnvelope {
        // One in four goes to a new address, so the state grows.
        let (old, token) = (self.below(self.recipients.len()), self.below(self.tokens.len()));
        let recipient =
            if self.below(4) == 0 { Address::from_word(self.draw()) } else { self.recipients[old] };
        let amount = U256::from(1 + self.below(1_000_000));
        match self.below(16) {
            0 => {
                self.tokens.push(sender.address.create(nonce));
                let code = [&CONSTRUCTOR[..], &TOKEN, &self.draw()[..]].concat();
                sender.sign(nonce, TxKind::Create, U256::ZERO, code)
            }
            1..8 => sender.sign(nonce, recipient.into(), amount, Vec::new()),
            kind => {
                // Few hold the newer tokens, so calls to those mostly revert.
                let token = self.tokens[if kind == 8 { token } else { 0 }];
                let input = [recipient.into_word().0, amount.to_be_bytes()].concat();
                sender.sign(nonce, token.into(), U256::ZERO, input)
            }
        }
    }

    fn run(
        &self,
        header: &Header,
        transactions: &[TxEnvelope],
        world: &mut World,
    ) -> Result<Executed, Fault> {
        let rules = self.forks.rules_for(header, None);
        let effort = &mut Effort::default();
        let block = Block::new(
            header.clone(),
            BlockBody { transactions: transactions.into(), ..BlockBody::default() },
        );
        let once = &mut Speculation::default();
        Execution::new(block, rules, effort)?.pass(rules, &Tip::default(), world, effort, once)
    }

    /// A transaction that would pass only if its sender's account were a little different.
    fn injection(&mut self, trick: Trick, done: &Changes) -> Vec<TxEnvelope> {
        let sender = match trick {
            Trick::ForgedSender => Sender::new(self.draw()),
            _ => self.senders[0],
        };
        let account = done.account(sender.address, &mut self.world);
        let spare =
            account.balance.saturating_sub(U256::from(MOST_FEE) * U256::from(GAS_PER_TRANSACTION));
        let pay = |more: u64, value| {
            sender.sign(account.nonce + more, Address::ZERO.into(), value, Vec::new())
        };
        match (trick, &self.last_payment) {
            (Trick::Replay, Some((earlier, _))) => vec![earlier.clone()],
            (Trick::DoubleSpend, _) => vec![pay(0, spare), pay(1, spare)],
            _ => vec![pay(0, spare + U256::ONE)],
        }
    }

    fn mine(&mut self, count: u64, tricks: &[Trick]) -> Offer {
        let parent = self.parent.clone();
        let mut header = Header {
            parent_hash: parent.hash_slow(),
            number: parent.number + 1,
            timestamp: parent.timestamp + 12,
            mix_hash: self.draw(),
            base_fee_per_gas: parent.next_block_base_fee(BaseFeeParams::ethereum()),
            ..parent
        };
        let mut nonces = alloy_primitives::map::AddressMap::default();
        let mut transactions = Vec::new();
        for _ in 0..count {
            let index = self.below(self.senders.len());
            let sender = self.senders[index];
            let nonce =
                nonces.entry(sender.address).or_insert(self.world.account(sender.address).nonce);
            transactions.push(self.transaction(sender, *nonce));
            *nonce += 1;
            if tricks.is_empty() || self.last_payment.is_none() {
                self.last_payment = transactions.last().cloned().map(|last| (last, sender.address));
            }
        }
        let mut world = std::mem::take(&mut self.world);
        let mut executed =
            self.run(&header, &transactions, &mut world).expect("the senders can pay");
        self.world = world;
        for trick in tricks {
            transactions.extend(self.injection(*trick, &executed.steps[0]));
        }
        let mut forged = (!tricks.is_empty()).then(|| self.world.clone());
        // The header is as it would be if the trick worked, so only the state gives it away.
        if let Some(world) = &mut forged
            && let Err(Fault { remedy: Some(remedy), .. }) = self.run(&header, &transactions, world)
        {
            world.apply(&Changes {
                accounts: [*remedy].into_iter().collect(),
                ..Changes::default()
            });
            executed = self.run(&header, &transactions, world).unwrap_or(executed);
        }
        let world = forged.as_mut().unwrap_or(&mut self.world);
        world.apply(&executed.steps[0]);
        let receipts = &executed.result.receipts;
        header.state_root = world.root();
        header.transactions_root = proofs::calculate_transaction_root(&transactions);
        header.receipts_root = proofs::calculate_receipt_root(receipts);
        header.logs_bloom = receipts.iter().fold(Bloom::ZERO, |all, receipt| all | receipt.bloom());
        header.gas_used = executed.result.gas_used;
        if tricks.is_empty() {
            self.parent = header.clone();
        }
        let body = BlockBody {
            transactions,
            ommers: Vec::new(),
            withdrawals: Some(Withdrawals::default()),
        };
        Offer::of(alloy_rlp::encode(Block::new(header, body)))
    }
}

pub fn draw_chain(shape: &Shape) -> Result<Drawn, String> {
    let schedule = Schedule::Config(Box::new(config_of_network("Cancun", &Value::Null)?));
    let name = |index: u64| keccak256([shape.seed.to_be_bytes(), index.to_be_bytes()].concat());
    let senders: Vec<Sender> =
        (0..shape.accounts.min(MOST_SENDERS)).map(|index| Sender::new(name(index))).collect();
    let mut recipients: Vec<Address> = senders.iter().map(|sender| sender.address).collect();
    recipients.extend((MOST_SENDERS..shape.accounts).map(|index| Address::from_word(name(index))));

    // Twice this is no longer, so a cover-up fits where the true balance stood.
    let funded = Listing { balance: U256::from(3) << 88, ..Listing::default() };
    let mut opening: Allocation =
        recipients.iter().map(|address| (*address, funded.clone())).collect();
    let token = Address::with_last_byte(0xaa);
    let storage = recipients
        .iter()
        .map(|address| (address.into_word().into(), U256::from(1u64 << 50)))
        .collect();
    opening.insert(token, Listing { code: TOKEN.into(), storage, ..Listing::default() });

    let mut world = World::new(&state_of(&opening)?);
    let gas_limit = 2 * GAS_PER_TRANSACTION * (shape.per_block + shape.inject.len() as u64);
    let genesis =
        genesis_header(&Genesis { gas_limit, ..Genesis::default() }, &schedule, world.root());
    let (forks, tokens) = (Forks::new(&schedule), vec![token]);
    let mut miner = Miner {
        last_draw: name(u64::MAX),
        senders,
        recipients,
        tokens,
        forks,
        parent: genesis.clone(),
        world,
        last_payment: None,
    };
    let mine = |round: u64| {
        let tricks: Vec<Trick> =
            shape.inject.iter().filter(|each| each.0 == round).map(|each| each.1).collect();
        miner.mine(shape.per_block, &tricks)
    };
    let offers = (0..shape.blocks).map(mine).collect();
    Ok(Drawn { schedule, genesis, opening, offers })
}
