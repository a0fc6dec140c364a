# Honest, but with each share it also asks that peer for 64 of its columns, twice.
import json
import sys

for line in sys.stdin:
    m = json.loads(line)
    out = [{}]
    if m["type"] == "start":
        n = m["nodes"]
    if m["type"] == "send" and m["kind"] == "share":
        ask = {"kind": "fetch", "values": [], "covered": [s * n + m["to"] for s in range(64)]}
        out += [ask, ask]
    print(json.dumps(out), flush=True)
