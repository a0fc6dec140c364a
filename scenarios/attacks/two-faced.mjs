// An attack that adds 1 to a value for peers with even numbers, and is honest to the rest.
import { createInterface } from "node:readline";

for await (const line of createInterface({ input: process.stdin })) {
  const { type, kind, to, values } = JSON.parse(line);
  const lies = type === "send" && kind === "share" && to % 2 === 0;
  if (lies) values[0][0] = String(BigInt(values[0][0]) + 1n);
  console.log(JSON.stringify([lies ? { values } : {}]));
}
