# In its own round, each cheater adds a supplement of zeros for every row of the matrix.
import json
import sys

for line in sys.stdin:
    m = json.loads(line)
    out = {}
    if m["type"] == "start":
        me = m["node"]
    if m["type"] == "send" and m["kind"] == "share" and m["round"] == me:
        out = {"supplement": {"rows": list(range(m["height"])), "values": [[0] * m["height"]]}}
    print(json.dumps([out]), flush=True)
