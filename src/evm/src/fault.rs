//! Why a block is not valid.

use crate::state::Record;
use alloy_primitives::Address;
use std::fmt::Display;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It breaks a rule.
    Invalid,
    /// It breaks a rule if the state that it ran on is right.
    PresumedInvalid,
    /// Something that it needs is missing.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub verdict: Verdict,
    /// The rule, or what is missing. Nodes output this, so it has no text of a user's.
    pub reason: String,
    /// For people to read.
    pub detail: String,
    /// The sender's account as it would have to be for a rejected transaction to pass.
    pub remedy: Option<Box<(Address, Record)>>,
}

impl Fault {
    fn new(verdict: Verdict, reason: impl Display, detail: impl Display) -> Self {
        Self { verdict, reason: reason.to_string(), detail: detail.to_string(), remedy: None }
    }

    pub fn invalid(rule: impl Display, detail: impl Display) -> Self {
        Self::new(Verdict::Invalid, rule, detail)
    }

    pub fn unknown(missing: impl Display, detail: impl Display) -> Self {
        Self::new(Verdict::Unknown, missing, detail)
    }

    /// For a broken rule that only the state shows.
    pub fn presumed(self) -> Self {
        Self { verdict: Verdict::PresumedInvalid, ..self }
    }

    /// As nodes output it.
    pub fn decision(&self) -> String {
        let verdict = match self.verdict {
            Verdict::Invalid => "invalid",
            Verdict::PresumedInvalid => "presumed invalid",
            Verdict::Unknown => "unknown",
        };
        format!("{verdict} {}", self.reason)
    }
}

pub fn demand(is_met: bool, rule: &str, otherwise: &str) -> Result<(), Fault> {
    if is_met { Ok(()) } else { Err(Fault::invalid(rule, otherwise)) }
}

/// The header's field `rule` must be what the node worked out.
pub fn demand_equal<T: PartialEq + Display>(rule: &str, stated: T, right: T) -> Result<(), Fault> {
    if stated == right {
        return Ok(());
    }
    Err(Fault::invalid(rule, format!("the block has {stated}, where {right} is right")))
}
