"""The Python end of peer.ts: one JSON line asks for a function, and one answers."""

import json
import os
import sys


def serve(*functions):
    by_name = {function.__name__: function for function in functions}
    # What a library prints, from Python or from C, must not get among the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        request = json.loads(line)
        result = by_name[request["name"]](**request["args"])
        print(json.dumps(result, default=lambda array: array.tolist()), file=answers, flush=True)
