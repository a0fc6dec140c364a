// What the program hands to the pages. Chart.js is embedded without its own types.
declare const Chart: any;

type Cell = string | number | boolean | null | undefined;
type Settings = Record<string, any>;

/** Something that happened to a node in `round`, and if there is a `last`, at times until then. */
interface Mark { kind: string; node: number; round: number; last?: number; reason?: string }
interface Partition { first: number; last: number; groups: string }
interface Eviction { node: number; story: string[] }
interface SlowRound { round: number; milliseconds: number; who: string; cause: string }
interface Timeline { nodes: number; rounds: number; marks: Mark[]; partitions: Partition[]; evictions: Eviction[]; blockNumbers?: number[] }

interface WorkFigure {
  id: string; title: string; caption: string; heading: string[]; rows: Cell[][];
  /** A table shows only so many rows, and its CSV has all. */
  mostShown?: number;
  bars?: { x: string; y: string; colours: string[] };
}

interface NodeUsage { role: string; work: number; traffic: number; storage: number[] }

interface RunData extends Timeline {
  name: string; subject: string; seed: string; verdict: string; passed: boolean; broken: string[];
  summary: { label: string; text: string; topic: string; isFailure: boolean }[]; notes: string[];
  isVirtual: boolean; isSplit: boolean; hasSoloBaseline: boolean; hasFront: boolean;
  hasKeys: boolean; isCoded: boolean; isTransparent: boolean; isWhole: boolean;
  /** There are too many nodes to show each, so `marks`, `evictions`, `checks`, `ownership` and `usage` are missing. */
  isCrowd: boolean;
  /** Long runs are drawn in steps of so many rounds. */
  step: number;
  dataBlocks: number;
  /** As in result.json. One that was not measured is absent. */
  figures: Record<string, number | undefined>;
  /** A frame has, for each node, the number of its line of verdicts. */
  checks: { lines: string[]; frames: { round: number; lines: number[] }[]; rounds: number };
  /** For each step and node, the rows that it serves, or -1 if `viewer` leaves it out. */
  ownership: number[][]; viewer: number;
  latency: (SlowRound & { median: number })[];
  slowRounds: string[];
  usage: NodeUsage[];
  work: WorkFigure[];
}

interface SweepData {
  leaders: number[]; keys: string[]; columns: string[]; rows: string[][]; engine: string; verdict: string; scenario: string;
}
interface PlotPoint { x: string; y: number; deviation: number; isMarked: boolean; title: string; href: string | null; some: Map<string, string>[] }
interface PlotAxis { title: string; isLog: boolean }
interface Plot { width: number; height: number; x: PlotAxis; y: PlotAxis; series: { label: string; points: PlotPoint[] }[]; markLabel: string; onPick: (event: Event, points: PlotPoint[]) => void }

interface Behavior { name: string; does: string; keys: { name: string; help: string; isNeeded: boolean; fallback: string }[] }
interface LiveData {
  name: string; address: string; report: string; folder: string; protocol: string; takesQueries: boolean; behaviors: Behavior[]; source: string; http: string;
  inputWidths: number[]; blocks: number; blockNumbers: number[]; watched: string[];
}
interface LiveNode {
  id: number; state: string; standing: string; reason: string; arrival: string; cheats: Settings[];
  rows: number; passed: number; failed: number; cpu_seconds: number | null; storage_bytes: number | null;
}
interface LiveBlock {
  decision: string; milliseconds: number; detail?: string; is_chosen?: boolean; slot_seconds?: number;
  number?: number; hash?: string; gas?: number; transactions?: number;
}
interface LiveChain {
  head: { number: number; hash: string } | null; trouble: string | null; blocks: LiveBlock[];
  reorganisations: { fork: number; depth: number; from: string; to: string }[]; reorganisation_count: number;
}
interface LiveView {
  round: number; waiting: boolean; queries: number; total_latency_ms: number;
  nodes: LiveNode[]; marks: Mark[]; partitions: Partition[]; evictions: Eviction[]; slowRounds: { round: number; text: string }[];
  functions: { name: string; form: string; queries: number }[]; last_function: string | null;
  chain?: LiveChain; decisions: string[][]; balances: string[]; ending: { verdict: string; passed: boolean } | null;
}
