"""Asks node 0 for one touched column again and again: every so many rounds, so many times."""

import json
import sys

every, times = int(sys.argv[1]), int(sys.argv[2])
due = every
for line in sys.stdin:
    message = json.loads(line)
    letters = [{}]
    is_share = message["type"] == "receive" and message["kind"] == "share"
    if is_share and message["from"] == 0 and message["covered"] and message["round"] >= due:
        due = message["round"] + every
        request = {"to": 0, "kind": "fetch", "values": [], "covered": message["covered"][:1]}
        letters = [request] * times
    print(json.dumps(letters), flush=True)
