"""Draws the manual's figures from sweeps, and prints its tables. scripts/figures runs this."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import interpol
from interpol import plot

PROGRAM = "build/interpol"
IMAGES = Path("docs/images")
DATA = Path(os.environ.get("INTERPOL_DATA", "../shared/data")).resolve()


def sweep(scenario: str, vary: dict[str, Any], **keys: Any) -> Any:
    """Runs may fail their expectations, as a baseline's do, but must all end."""
    table = interpol.sweep(f"scenarios/{scenario}.json", vary, engine="sim", expect=None, **keys)
    if (table["exit_code"] > 1).any():
        sys.exit(f"{scenario}: {table[table['exit_code'] > 1]['verdict'].iloc[0]}")
    return table


def work() -> None:
    for name, key, label, vary in [
        ("work-nodes", "nodes", "Nodes, at k = 2^20", {"nodes": "2..128x2"}),
        (
            "work-size",
            "polynomial.random",
            "Coefficients, at n = 16",
            {"nodes": "16", "polynomial.random": "2^12..2^24x4"},
        ),
    ]:
        table = sweep("honest", {"check": "combined,per-peer", **vary}, inputs={"random": 1})
        plot.sweep(
            table,
            key,
            "round_multiplications",
            "check",
            IMAGES / f"{name}.png",
            {"formula": interpol.formulas.work},
            xlabel=label,
            xscale="log",
            yscale="log",
        )


def relay() -> None:
    """One quiet round. Under evict every simulated node makes a real key, so k is only 2^22."""
    job = {"polynomial": {"random": 2**22}, "inputs": {"random": 1}, "referee": False}
    network = {"latency_ms": 25, "bandwidth_mbps": 100}
    tables = {
        protocol: sweep("honest", {"nodes": sizes}, protocol=protocol, network=network, **job)
        for protocol, sizes in [
            ("relay", [10, 30, 100, 300, 1000, 3000, 10_000, 100_000]),
            ("evict", [10, 30, 100, 300, 1000, 2000]),
        ]
    }
    figure = Figure(figsize=(11, 4), layout="constrained")
    work, messages, time = figure.subplots(1, 3)
    for protocol, table in tables.items():
        work.plot(table["nodes"], table["round_multiplications"], "o-", label=protocol)
        messages.plot(table["nodes"], table["messages_sent"], "o-", label=protocol)
        time.plot(table["nodes"], table["round_ms"], "o-", label=protocol)
    rows = [row for _, row in tables["relay"].iterrows()]
    sizes = [row["nodes"] for row in rows]
    paper = [
        interpol.formulas.work({**row, "rows": 2**11, "cols": 2**11, "check": "per-peer"}) for row in rows
    ]
    work.plot(sizes, paper, "k--", linewidth=1, label="The paper: k/n + cn√k")
    messages.plot(sizes, [size - 1 for size in sizes], "k--", linewidth=1, label="The paper: n − 1")
    labels = ["A node's multiplications", "Its messages, with those that close the run", "Milliseconds"]
    for axes, label in zip((work, messages, time), labels, strict=True):
        axes.set(xlabel="Nodes", ylabel=label, xscale="log", yscale="linear" if axes is time else "log")
        axes.legend(fontsize=8)
    time.set_ylim(bottom=0)
    figure.savefig(IMAGES / "relay.png", dpi=110)


def forgery() -> None:
    print("| q | c | m | Strategy | Measured | 95% interval | Exact | Bound |\n" + "|---" * 8 + "|")
    for field, parities, attempts, strategy in [
        (7, 1, 1, "blind"),
        (7, 1, 4, "blind"),
        (7, 1, 4, "adaptive"),
        (7, 2, 4, "blind"),
        (31, 1, 10, "adaptive"),
        (2, 8, 10, "blind"),
    ]:
        found = json.loads(
            subprocess.check_output(
                [
                    PROGRAM,
                    "soundness",
                    f"--field={field}",
                    f"--parities={parities}",
                    "--json",
                    f"--attempts={attempts}",
                    f"--strategy={strategy}",
                    "--trials=200000",
                ]
            )
        )
        low, high = found["interval"]
        print(
            f"| {field} | {parities} | {attempts} | {strategy} | {found['rate']:.4f} "
            f"| {low:.4f} to {high:.4f} | {found['exact']:.4f} | {found['bound']:.4f} |"
        )


def tolerance() -> None:
    table = sweep(
        "coded",
        {"protocol": "coded,coded-unverified", "adversaries.0.nodes.count": "0..11"},
        adversaries=[{"nodes": {"count": 0}, "behavior": "corrupt", "how": "random"}],
    )
    table["lost"] = 100 * (table["wrong_rate"] + table["missing_rate"])
    plot.sweep(
        table,
        "cheaters",
        "lost",
        "protocol",
        IMAGES / "tolerance.png",
        xlabel="Liars among 12 nodes, with K = 6",
        ylabel="Outputs wrong or missing, %",
    )


def stragglers() -> None:
    key = "adversaries.0.nodes.fraction"
    table = sweep("stragglers", {"protocol": "evict,coded,replicate", key: "0..0.75+0.25"}, repeat=3)
    plot.sweep(table, key, "round_ms", "protocol", IMAGES / "stragglers.png", ylim=(0, None))
    subprocess.run([sys.executable, "-B", "docs/examples/lagrange.py", IMAGES / "lagrange.png"], check=True)


def ledger() -> None:
    protocols = "evict,coded,majority,replicate"
    accounts = "ledger.transactions.synthetic.accounts"
    rate = "transactions_per_second"
    nodes = [15, 30, 60, 90, 120, 150]
    vary = {
        "nodes": nodes,
        "data_blocks": [n // 3 for n in nodes],
        "protocol": protocols,
        accounts: [100_000],
    }
    table = sweep("polyshard", vary, together=["nodes", "data_blocks"])
    plot.sweep(
        table,
        "nodes",
        rate,
        "protocol",
        IMAGES / "ledger-nodes.png",
        xlabel="Nodes, with 100,000 accounts",
        yscale="log",
    )
    print(table[table["nodes"] == 150][["protocol", rate, "block_bytes", "key_bytes"]].to_string(index=False))
    table = sweep(
        "polyshard",
        {"protocol": protocols, accounts: "3000,10000,30000,100000,300000"},
        nodes=30,
        data_blocks=10,
    )
    plot.sweep(
        table,
        accounts,
        rate,
        "protocol",
        IMAGES / "ledger-length.png",
        xlabel="Accounts, with 30 nodes",
        xscale="log",
        yscale="log",
    )


def blocks() -> None:
    mainnet, latency = DATA / "ethereum/mainnet", DATA / "latency/cloudping-p50.json"
    if not mainnet.exists():
        print(f"skipping the figures of real blocks: there is no {mainnet}", file=sys.stderr)
        return

    def run(number: str, vary: dict[str, Any], **keys: Any) -> Any:
        files = {"transactions": mainnet / number / "block.json.gz"}
        if (hashes := mainnet / number / "block-hashes.json").exists():
            files["block_hashes"] = hashes
        opening = {"file": mainnet / number / "prestate.json.gz"}
        ledger = {"rules": "evm", "opening": opening, "padding": 3_000_000, **files}
        return sweep("contracts", vary, ledger=ledger, nodes=16, adversaries=[], **keys)

    draw_buckets(run("19932703", {"ledger.bucket": "2,5,10,20,40,80"}))
    network = {"latency_file": latency, "bandwidth_mbps": 100}
    numbers = sorted((folder.name for folder in mainnet.iterdir()), key=int)
    draw_slots({number: run(number, {"ledger.hints": "exact,none"}, network=network) for number in numbers})


def draw_buckets(table: Any) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    kept = table["node_storage_bytes"] / 2**20
    received = table["node_state_bytes_received_per_block"] / 1024
    axes.plot(kept, received, "o-", label="A node, by entries in a bucket")
    for size, x, y in zip(table["ledger.bucket"], kept, received, strict=True):
        axes.annotate(str(size), (x, y), xytext=(5, 3), textcoords="offset points")
    row = table.iloc[0]
    axes.plot(row["full_node_storage_bytes"] / 2**20, 0, "ks", label="A full node", clip_on=False)
    for key, mark, name in [("witness", "^", "Merkle-Patricia"), ("binary_witness", "v", "binary tree")]:
        size = row[f"{key}_bytes_per_block"] / 1024
        axes.plot(0, size, mark, label=f"A stateless client, {name}", clip_on=False)
    axes.set(xlabel="What it keeps, MiB", ylabel="State received for the block, KiB")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend()
    figure.savefig(IMAGES / "buckets.png", dpi=130)


def draw_slots(tables: dict[str, Any]) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for index, name in enumerate(["With exact hints", "With none"]):
        rows = [table.iloc[index] for table in tables.values()]
        places = [place + 0.4 * index - 0.2 for place in range(len(rows))]
        bars = axes.barh(places, [row["duration_ms"] / 1000 for row in rows], 0.4, label=name)
        axes.bar_label(bars, [f"{row['exchanges_per_block']:.0f}" for row in rows], padding=2, fontsize=8)
    axes.axvline(12, color="black", linestyle="--", label="The slot")
    axes.set_yticks(range(len(tables)), [f"{int(number):,}" for number in tables])
    axes.set(xlabel="Seconds until every node has decided; beside each bar, its exchanges", ylabel="Block")
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    figure.savefig(IMAGES / "slots.png", dpi=130)


def mainnet() -> None:
    given = DATA / "ethereum/witnesses"
    if not given.exists():
        print(f"skipping the figure at mainnet's size: there is no {given}", file=sys.stderr)
        return
    sizes = [16, 32, 64, 128, 256]
    with tempfile.TemporaryDirectory() as folder:
        blocks, witnesses = Path(folder, "block"), Path(folder, "witness")
        for joined in (blocks, witnesses):
            parts = sorted(given.glob(f"*.{joined.name}.json.gz"))
            joined.write_bytes(b"".join(gzip.decompress(part.read_bytes()) for part in parts))
        tables = [
            sweep(
                "contracts",
                {"adversaries.0.nodes.count": [0, nodes // 3]},
                ledger={
                    "rules": "evm",
                    "transactions": blocks,
                    "opening": {"file": witnesses},
                    "padding": "mainnet",
                },
                nodes=nodes,
                data_blocks=2 * nodes // 3,
                adversaries=[{"nodes": {"count": 0}, "behavior": "silent"}],
                network={"regions": "world", "bandwidth_mbps": 100, "downlink_mbps": 100},
            )
            for nodes in sizes
        ]
    draw_mainnet(sizes, tables)


def draw_mainnet(sizes: list[int], tables: list[Any]) -> None:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    storage, traffic, time = figure.subplots(1, 3)

    def column(key: str, row: int, unit: float) -> list[float]:
        return [table[key].iloc[row] / unit for table in tables]

    def baseline(axes: Any, key: str, unit: float, style: str, label: str) -> None:
        axes.axhline(column(key, 0, unit)[0], color="black", linestyle=style, linewidth=1, label=label)

    storage.plot(sizes, column("node_storage_bytes", 0, 1e9), "o-", label="A node, estimated")
    baseline(storage, "full_node_storage_bytes", 1e9, "--", "A full node")
    for row, name in enumerate(["none withhold", "a third withhold"]):
        received = column("node_total_bytes_received_per_block", row, 1e6)
        (line,) = traffic.plot(sizes, received, "o-", label=f"Received, {name}")
        sent = column("node_bytes_sent_per_block", row, 1e6)
        traffic.plot(sizes, sent, "x:", color=line.get_color(), label=f"Sent, {name}")
        per_block = [
            table["duration_ms"].iloc[row] / table["valid_blocks"].iloc[row] / 1000 for table in tables
        ]
        time.plot(sizes, per_block, "o-", label=name.capitalize())
    baseline(traffic, "witness_total_bytes_per_block", 1e6, "--", "A stateless client")
    baseline(traffic, "lower_witness_total_bytes_per_block", 1e6, "-.", "The same, with the upper nodes")
    time.axhline(12, color="black", linestyle="--", linewidth=1, label="The slot")
    labels = ["Storage, GB", "The busiest node's MB for a block, with code and hints", "Seconds for a block"]
    for axes, label in zip((storage, traffic, time), labels, strict=True):
        axes.set(xlabel="Nodes", ylabel=label, xscale="log", ylim=(0, axes.get_ylim()[1] * 1.45))
        axes.set_xticks(sizes, [str(size) for size in sizes])
        axes.minorticks_off()
        axes.legend(fontsize=8, loc="upper left")
    figure.savefig(IMAGES / "mainnet.png", dpi=110)


def churn() -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    chain = {"synthetic": {"accounts": 2000, "blocks": 120, "per_block": 4}}
    keys: dict[str, Any] = {
        "ledger": {"store": "table", "transactions": chain},
        "nodes": 16,
        "adversaries": [],
        "network": {"latency_ms": 25},
    }
    gaps = [24, 16, 12, 8, 6, 5, 4, 3, 2, 1]
    leaving = [{"every": 1, "away": 10, "newcomer": True}]
    for needed in (8, 12, 14):
        quiet = sweep("churn", {"data_blocks": [needed]}, churn=[], **keys)["duration_ms"].iloc[0]
        table = sweep("churn", {"churn.0.every": gaps}, churn=leaving, data_blocks=needed, **keys)
        slowdown = (table["duration_ms"] / quiet).where(table["missing_outputs"] == 0)
        (line,) = axes.plot([100 / gap for gap in gaps], slowdown, "o-", label=f"K = {needed}")
        stalls = 100 / table["churn.0.every"][slowdown.isna()].max()
        axes.axvline(stalls, color=line.get_color(), linestyle=":", label=f"K = {needed} stalls for good")
        print(f"K = {needed}:", dict(zip(gaps, slowdown.round(2), strict=True)))
    axes.set(xlabel="Nodes of 16 that leave in 100 blocks", xscale="log", yscale="log")
    axes.set(ylabel="Time for the chain, against a quiet run")
    axes.set_xticks(ticks := [5, 10, 20, 50, 100], [str(tick) for tick in ticks])
    axes.set_yticks(ticks := [1, 2, 5, 10], [f"{tick}×" for tick in ticks])
    axes.set_xlim(right=115)
    axes.legend()
    figure.savefig(IMAGES / "churn.png", dpi=130)


def world() -> None:
    latency = DATA / "latency/cloudping-p50.json"
    if not latency.exists():
        print(f"skipping the world-wide figure: there is no {latency}", file=sys.stderr)
        return
    table = sweep(
        "honest",
        {"polynomial.random": "2^18..2^22x4", "nodes": "1,4,16,33,66,132,264,528,1000"},
        field="bls12-381",
        batch=16,
        inputs={"random": 32},
        referee=False,
        network={"latency_file": latency, "bandwidth_mbps": 1000},
    )
    table["size"] = [f"k = 2^{size.bit_length() - 1}" for size in table["polynomial.random"].tolist()]
    plot.sweep(table, "nodes", "round_ms", "size", IMAGES / "world.png", xscale="log", yscale="log")
    print(table.pivot(index="size", columns="nodes", values="round_ms").round().to_string())


def training() -> None:
    subprocess.run(
        [sys.executable, "-B", "docs/examples/fashion_mnist.py", IMAGES / "training.png"], check=True
    )


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [PROGRAM, "run", "scenarios/first-run.json", f"--out={folder}/run"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
            "--disable-background-networking",
            "--disable-component-update",
            "--hide-scrollbars",
        ]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        subprocess.run(
            [
                "chromium",
                *flags,
                f"--user-data-dir={folder}/profile",
                "--window-size=1160,1500",
                f"--screenshot={IMAGES.resolve()}/report.png",
                f"file://{folder}/run/report.html",
            ],
            check=True,
            capture_output=True,
        )


GROUPS: dict[str, Callable[[], None]] = {
    each.__name__: each
    for each in (
        work,
        relay,
        forgery,
        tolerance,
        stragglers,
        ledger,
        blocks,
        mainnet,
        churn,
        world,
        training,
        report,
    )
}

if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    for group in sys.argv[1:] or GROUPS:
        if group not in GROUPS:
            sys.exit(f"unknown group {group}; choose from {', '.join(GROUPS)}")
        GROUPS[group]()
