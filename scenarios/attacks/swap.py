"""An attack that swaps the first two values of each share, which leaves their sum as it was."""

import json
import sys

for line in sys.stdin:
    message = json.loads(line)
    change = {}
    if message["type"] == "send" and message["kind"] == "share":
        rows = message["values"]
        change["values"] = [row[1::-1] + row[2:] for row in rows]
    print(json.dumps([change]), flush=True)
