// What the program hands to the pages. Chart.js is embedded without its own types.
declare const Chart: any;

type Cell = string | number | boolean | null | undefined;
type Settings = Record<string, any>;

/** Something that happened to a node, in the step of rounds that starts at `round`. */
interface Mark { kind: string; node: number; round: number }
interface Partition { first: number; last: number; groups: string }
interface Eviction { node: number; story: string[] }
interface SlowRound { round: number; milliseconds: number; awaited: string }
interface Timeline { nodes: number; rounds: number; step: number; marks: Mark[]; partitions: Partition[] }

interface WorkFigure {
  id: string; title: string; caption: string; heading: string[]; rows: Cell[][];
  bars?: { x: string; y: string; colours: string[] };
}

interface RunData extends Timeline {
  name: string; verdict: string; passed: boolean; summary: [string, string][]; notes: string[];
  isVirtual: boolean; isSplit: boolean; hasFront: boolean; solo: number;
  evictions: Eviction[];
  /** A frame has, for each node, the number of its line of verdicts. */
  checks: { lines: string[]; frames: { round: number; lines: number[] }[]; rounds: number };
  /** For each step and node, the rows that it serves, or -1. */
  ownership: number[][];
  latency: (SlowRound & { median: number })[];
  usage: { isHonest: boolean; work: number; traffic: number }[];
  work: WorkFigure[];
}

interface SweepData {
  leaders: number[]; keys: string[]; columns: string[]; rows: string[][]; engine: string; verdict: string }

interface LiveData { name: string; address: string; protocol: string; behaviors: string[] }
interface LiveNode {
  id: number; state: string; standing: string; behaviors: string[];
  rows: number; passed: number; failed: number; cpu_seconds: number | null;
}
interface LiveView {
  round: number; queries: number; total_latency_ms: number; recomputed_rows: number; step: number;
  nodes: LiveNode[]; marks: Mark[]; partitions: Partition[]; evictions: Eviction[]; slowRounds: SlowRound[];
  functions: { name: string; form: string; queries: number }[]; last_function: string | null;
  reply: { out?: unknown; error?: string };
}
