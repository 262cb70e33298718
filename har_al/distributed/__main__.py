"""The entry point of the extra processes that a run starts, one for each further device."""

import os
import sys
import threading

from har_al.lazy_imports import fast_imports

with fast_imports():
    from har_al.distributed.launch import Place
    from har_al.distributed.process_group import ProcessGroup


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    print(flush=True)
    os.dup2(2, 1)  # Nobody reads any further, so a full pipe would block whatever prints.
    url, backend, *numbers = sys.argv[1:]
    rank, size, devices, threads = map(int, numbers)
    ProcessGroup(Place(rank, size, devices), url, backend, threads).follow()
    sys.stdout.flush()
    os._exit(0)
