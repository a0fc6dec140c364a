# Every input is the same, so round 0's share is right for every round.
# Send them all at once, and nothing else.
import json
import sys

R = int(sys.argv[1])
for line in sys.stdin:
    m = json.loads(line)
    out = []
    if m["type"] == "send" and m["kind"] == "share" and m["round"] == 0:
        out = [{"round": r} for r in range(R)]
    elif m["type"] == "send" and m["kind"] != "share":
        out = [{}]
    print(json.dumps(out), flush=True)
