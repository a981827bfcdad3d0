"""This program stands in for one of our commands, and has the server of `forking.py` fork the real one.

It imports little, so that a shell or make can start it at once.
"""

import json
import os
import socket
import sys


def start(server, words, streams, cwd, environment, timeout_s):
    """Have a command forked with these three descriptors. Return the one that will give its exit status."""
    request = {
        "words": words,
        "cwd": os.path.realpath(cwd),
        "environment": environment,
        "timeout_s": timeout_s,
    }
    ours, theirs = socket.socketpair()
    with theirs:
        socket.send_fds(server, [json.dumps(request).encode()], [*streams, theirs.fileno()])
    return ours.detach()


if __name__ == "__main__":
    descriptor, timeout_s, *words = sys.argv[1:]
    server = socket.socket(fileno=int(descriptor))
    reply = start(server, words, (0, 1, 2), ".", dict(os.environ), int(timeout_s))
    sys.exit(int(os.read(reply, 16)))
