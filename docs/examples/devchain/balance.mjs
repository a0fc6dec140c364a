// Prints the recipient's balance of the token that chain.mjs deploys. Usage: node balance.mjs URL
/* global console, process */
import { Contract, JsonRpcProvider, Network } from "ethers";

// The token's address follows from the funded account and its first nonce, so every run has the same one.
const TOKEN = "0x5FbDB2315678afecb367f032d93F642f64180aa3";
const RECIPIENT = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";

if (process.argv.length !== 3) {
  console.error("usage: node balance.mjs URL");
  process.exit(2);
}
const provider = new JsonRpcProvider(process.argv[2], Network.from(1337), { staticNetwork: true });
const token = new Contract(TOKEN, ["function balanceOf(address) view returns (uint256)"], provider);
console.log(String(await token.balanceOf(RECIPIENT)));
