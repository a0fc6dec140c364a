// The live page's tables of a ledger's chain.

/** @param {string | undefined} hash */
const shortHash = (hash) => (hash ? `${hash.slice(0, 10)}…` : "");

/** @type {Record<string, string>} */
const brokenRules = { balance: "spends more than its sender has", nonce: "has the wrong nonce", signature: "has a wrong signature", fee: "offers too low a fee" };

/** Puts a decision such as "invalid 20:balance" in words. @param {string} decision */
export function tellDecision(decision) {
  const [, verdict, reasons] = decision.match(/^((?:presumed )?invalid|unknown) (.*)/) ?? [];
  if (!verdict) return decision;
  if (verdict === "unknown") return `unknown, for want of: ${reasons.replaceAll("_", " ")}`;
  const told = reasons.split(" ").map((reason) => {
    const [, index, rule] = reason.match(/^(\d+):(.*)/) ?? [];
    return index ? `transaction ${index} ${brokenRules[rule] ?? `breaks the rule on its ${rule}`}` : `the block breaks the rule on its ${reason.replaceAll("_", " ")}`;
  });
  return `${verdict}: ${told.join("; ")}`;
}

/** @param {LiveBlock} block */
function tellBlockTime({ milliseconds, slot_seconds: slot }) {
  const time = `${milliseconds.toLocaleString("en", { maximumSignificantDigits: 3 })} ms`;
  return slot ? `${time}, ${(milliseconds / slot / 10).toLocaleString("en", { maximumSignificantDigits: 2 })}% of ${slot} s` : time;
}

/** @type {{labels: {id: string, title: string, caption: string}, heading: string[], rowsOf: (chain: LiveChain) => Cell[][]}[]} */
export const chainTables = [
  {
    labels: { id: "decisions", title: "Blocks", caption: "These are the front's decisions on the latest blocks. A block's slot is the time since its parent, up to 12 seconds. Nodes do not check the validators' votes or the blobs." },
    heading: ["block", "decision", "time against its slot", "branch", "hash", "transactions", "gas"],
    rowsOf: ({ blocks }) => blocks.map((block) => [
      block.number ?? "", tellDecision(block.decision) + (block.detail ? ` (${block.detail})` : ""), tellBlockTime(block),
      block.is_chosen === undefined ? "" : block.is_chosen ? "chosen" : "not chosen",
      shortHash(block.hash), block.transactions ?? "", block.gas ?? "",
    ]),
  },
  {
    labels: { id: "reorganisations", title: "Reorganisations", caption: "These are the latest times that the head left its branch, since the front started." },
    heading: ["last common block", "blocks undone", "old head", "new head"],
    rowsOf: ({ reorganisations }) => reorganisations.map(({ fork, depth, from, to }) => [fork, depth, shortHash(from), shortHash(to)]),
  },
];

/** @param {LiveChain} chain */
export function tellHead({ head, reorganisation_count: count }) {
  if (!head) return "No block is valid yet.";
  return `The head is block ${head.number.toLocaleString("en")}, ${head.hash}. The chain has been reorganised ${count === 1 ? "once" : `${count} times`}.`;
}
