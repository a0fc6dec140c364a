"""Adds right buckets that nobody wants to each share. Its argument is K.

It fetches the buckets once, and drops any that a block touches.
"""

import json
import sys

MOST_COLUMNS = 64
shards = int(sys.argv[1])
known, touched = {}, set()
for line in sys.stdin:
    message = json.loads(line)
    letters = [{}]
    if message["type"] == "start":
        nodes, me = message["nodes"], message["node"]
    elif message["kind"] == "share":
        touched.update(message["covered"])
        if message["type"] == "send" and message["round"] == 0:
            letters = [{"absent": [me]}]
            if message["to"] < shards:
                slots = [stripe * nodes + message["to"] for stripe in range(MOST_COLUMNS)]
                letters.append({"kind": "fetch", "values": [], "covered": slots})
        elif message["type"] == "send":
            columns = dict(zip(message["covered"], message["values"], strict=True))
            spare = [slot for slot in known if slot not in touched]
            columns.update({slot: known[slot] for slot in spare[: MOST_COLUMNS - len(columns)]})
            slots = sorted(columns)
            letters = [{"covered": slots, "values": [columns[slot] for slot in slots]}]
    elif message["type"] == "receive" and message["kind"] == "columns" and message["round"] == 0:
        known.update(zip(message["covered"], message["values"], strict=True))
    print(json.dumps(letters), flush=True)
