# Silent to node 0, until in round 64 it sends it a wrong signed share for round 2.
import json
import sys

for line in sys.stdin:
    m = json.loads(line)
    out = []
    if m["type"] == "send" and m["kind"] == "share" and m["round"] == 64:
        out = [{"round": 2, "covered": [0], "values": [[1]]}]
    print(json.dumps(out), flush=True)
