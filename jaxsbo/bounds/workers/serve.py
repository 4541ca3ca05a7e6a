"""The program of a worker. It imports nothing of jaxsbo, so that it starts quickly.

Its argument names a module of this folder, whose `solve` takes a request and sends replies. It
reads pickles: first the folders to import from, and then requests.
"""

import os
import pickle
import queue
import runpy
import sys
import threading
from typing import Any


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that a library prints may get among the replies.
    sys.path[:] = pickle.load(sys.stdin.buffer)
    requests: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def send(reply: dict[str, Any]) -> None:
        pickle.dump(reply, replies)
        replies.flush()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:  # The caller has gone, and the solver may be in the middle of a long search.
            os._exit(0)

    try:
        module = runpy.run_path(os.path.join(os.path.dirname(__file__), f"{sys.argv[1]}.py"))
        threading.Thread(target=listen, daemon=True).start()
        while True:
            module["solve"](requests.get(), send)
    except Exception as error:
        send({"error": f"{type(error).__name__}: {error}"})
        os._exit(1)


if __name__ == "__main__":
    main()
