// A development chain that reorganises once. Usage: node chain.mjs [PORT]
// The EthereumJS client executes the blocks, and this script is its consensus client. JSON-RPC is on PORT and the
// Engine API on PORT + 1, both on loopback.
/* global console, fetch, process, URL */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { getCreateAddress, Interface, Wallet, ZeroAddress, ZeroHash } from "ethers";

// The funded account is the first of the public "test test ... junk" phrase, and the recipient is the second.
const wallet = Wallet.fromPhrase("test test test test test test test test test test test junk");
const RECIPIENT = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";
const TOKEN = getCreateAddress({ from: wallet.address, nonce: 0 });
const ABI = new Interface(["function transfer(address, uint256) returns (bool)"]);

// The token keeps each balance in the storage slot whose number is the holder's address.
// The offsets in the comments are into the runtime code.
const TOKEN_CODE = `0x${[
  "620f4240 33 55", //                The constructor gives the deployer 1,000,000 tokens,
  "6049 80 600f 5f 39 5f f3", //      and returns the 0x49 bytes of runtime code that follow.
  "5f 35 60e0 1c", //                 00: The selector is the call's first four bytes.
  "80 6370a08231 14 601c 57", //      05: balanceOf(address) jumps to 1c.
  "63a9059cbb 14 6027 57", //         0f: transfer(address,uint256) jumps to 27.
  "5b 5f 5f fd", //                   18: Any other call reverts.
  "5b 6004 35 54", //                 1c: balanceOf loads the holder's balance,
  "5f 52 6020 5f f3", //              21: and returns it.
  "5b 6024 35 33 54", //              27: transfer loads the amount and the caller's balance,
  "81 81 10 6018 57", //              2d: reverts if the balance is too small,
  "81 90 03 33 55", //                33: debits the caller,
  "6004 35 54 01 6004 35 55", //      38: credits the recipient,
  "6001 5f 52 6020 5f f3", //         41: and returns true.
].join("").replaceAll(" ", "")}`;

const port = Number(process.argv[2] ?? 9545);
if (!Number.isInteger(port) || port < 1 || port > 65534) {
  console.error("usage: node chain.mjs [PORT], with PORT from 1 to 65534");
  process.exit(2);
}

/** @typedef {{blockHash: string, blockNumber?: string}} Block */

/**
 * Calls the client, on the port that serves the method.
 * @type {(method: string, ...params: unknown[]) => Promise<any>}
 */
async function call(method, ...params) {
  const response = await fetch(`http://127.0.0.1:${method.startsWith("engine_") ? port + 1 : port}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
  });
  const { result, error } = await response.json();
  if (error) throw new Error(`${method}: ${error.message}`);
  return result;
}

/**
 * Makes a block the head. With attributes, also starts a child of it.
 * @type {(head: Block, attributes?: object) => Promise<string>}
 */
async function choose(head, attributes) {
  const state = { headBlockHash: head.blockHash, safeBlockHash: ZeroHash, finalizedBlockHash: ZeroHash };
  const { payloadStatus, payloadId } = await call("engine_forkchoiceUpdatedV3", state, attributes ?? null);
  if (payloadStatus.status !== "VALID") throw new Error(`the new head is ${payloadStatus.status}`);
  return payloadId;
}

let clock = 0;

/**
 * Builds a child of `parent` with at most one transaction. `parent` stays the head.
 * @type {(parent: Block, transaction?: object) => Promise<Block>}
 */
async function build(parent, transaction) {
  if (transaction) {
    const signed = await wallet.signTransaction({ chainId: 1337, gasLimit: 200_000, ...transaction });
    await call("eth_sendRawTransaction", signed);
  }
  clock = Math.max(clock + 1, Math.floor(Date.now() / 1000));
  const id = await choose(parent, {
    timestamp: `0x${clock.toString(16)}`,
    prevRandao: ZeroHash,
    suggestedFeeRecipient: ZeroAddress,
    withdrawals: [],
    parentBeaconBlockRoot: ZeroHash,
  });
  const { executionPayload: block } = await call("engine_getPayloadV3", id);
  if (transaction && block.transactions.length === 0) throw new Error("the new block lacks its transaction");
  const { status } = await call("engine_newPayloadV3", block, [], ZeroHash);
  if (status !== "VALID") throw new Error(`the new block is ${status}`);
  return block;
}

/**
 * The fee fields of a transaction that offers `gwei` for each unit of gas.
 * @type {(gwei: number) => object}
 */
const fees = (gwei) => ({ maxFeePerGas: gwei * 1e9, maxPriorityFeePerGas: gwei * 1e9 });

/**
 * The account's second transaction, which sends tokens.
 * @type {(amount: number) => object}
 */
const transfer = (amount) => ({ nonce: 1, to: TOKEN, data: ABI.encodeFunctionData("transfer", [RECIPIENT, amount]) });

/**
 * Tells the chain's story, then mines empty blocks for ever.
 * @type {() => Promise<never>}
 */
async function mine() {
  let genesis;
  for (const deadline = Date.now() + 120_000; !genesis; await sleep(100)) {
    if (Date.now() > deadline) throw new Error("the client did not answer in two minutes");
    genesis = await call("eth_getBlockByNumber", "0x0", false).catch(() => null);
  }
  console.log(`JSON-RPC on http://127.0.0.1:${port}, genesis ${genesis.hash}`);

  const parent = await build({ blockHash: genesis.hash }, { nonce: 0, data: TOKEN_CODE, ...fees(2) });
  await choose(parent);
  console.log(`block 1 ${parent.blockHash}: deployed the token at ${TOKEN}`);
  await sleep(1000);

  // Both versions of block 2 are built now, because the client's pool refuses a nonce that the head has used.
  // The second transfer pays more, so that it replaces the first in the pool.
  const first = await build(parent, { ...transfer(100), ...fees(2) });
  let head = await build(parent, { ...transfer(250), ...fees(3) });
  await choose(first);
  console.log(`block 2 ${first.blockHash}: sent 100 tokens`);
  await sleep(3000);
  await choose(head);
  console.log(`reorganised: block 2 is now ${head.blockHash}, which sends 250`);

  for (;;) {
    await sleep(1000);
    head = await build(head);
    await choose(head);
    console.log(`block ${Number(head.blockNumber)} ${head.blockHash}: empty`);
  }
}

// Both ports must be free, or this script would drive whichever server already holds them.
for (const wanted of [port, port + 1]) {
  const server = createServer().listen(wanted, "127.0.0.1");
  await once(server, "listening").catch((error) => {
    console.error(`chain.mjs: ${error.message}`);
    process.exit(1);
  });
  await once(server.close(), "close");
}

const program = createRequire(import.meta.url).resolve("@ethereumjs/client");
const dataDir = mkdtempSync(join(tmpdir(), "devchain-"));
const options = {
  gethGenesis: fileURLToPath(new URL("genesis.json", import.meta.url)),
  dataDir,
  rpc: true, rpcAddr: "127.0.0.1", rpcPort: port,
  rpcEngine: true, rpcEngineAddr: "127.0.0.1", rpcEnginePort: port + 1, rpcEngineAuth: false,
  // With syncing off, the client opens no peer port, and does not pause for eight seconds at a reorganisation.
  sync: "none", isSingleNode: true, discDns: false, discV4: false,
  saveReceipts: true, logLevel: "error", logFile: false,
};
const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
// The client logs to its standard output, which goes to standard error here so that the story stands alone.
const client = spawn(process.execPath, [program, ...flags], { stdio: ["ignore", 2, 2] });

let stopping = false;

/**
 * Kills the client, whose data is disposable. Only the first cause counts.
 * @type {(error?: Error) => void}
 */
function stop(error) {
  if (stopping) return;
  stopping = true;
  if (error) console.error(`chain.mjs: ${error.message}`);
  process.exitCode = error ? 1 : 0;
  client.kill("SIGKILL");
}

// Every way out ends here, once the client has gone and can no longer write to its directory.
client.on("close", () => {
  stop(new Error("the client exited"));
  rmSync(dataDir, { recursive: true, force: true });
  process.exit();
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stop());
process.on("uncaughtException", stop);
mine().catch(stop);
