import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection

import pytest

from har_al.web.worker import Worker, WorkerError


def test_ending_a_worker_during_a_call_closes_its_pipe_once(monkeypatch):
    worker, close = Worker("threading:Event"), Connection._close
    assert worker.call("is_set") is False

    def slowly(pipe):
        time.sleep(0.3)
        close(pipe)

    monkeypatch.setattr(Connection, "_close", slowly)
    with ThreadPoolExecutor(1) as threads:
        waiting = threads.submit(worker.call, "wait")
        time.sleep(0.2)
        worker.end()
        with pytest.raises(WorkerError, match="ended"):
            waiting.result()
