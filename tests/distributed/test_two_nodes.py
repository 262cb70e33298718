"""torchrun on two network namespaces, which share no folder. benchmarks/two_nodes.py has more cases."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from torch import distributed

from benchmarks.two_nodes import two_nodes
from har_al import Model
from har_al.distributed import interfaces


@pytest.fixture
def nodes(tmp_path):
    if not shutil.which("ip") or subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
        pytest.skip("needs iproute2, and the right to mount in a network namespace")
    with two_nodes(tmp_path) as nodes:
        yield nodes


def test_a_killed_rank_ends_the_other_with_a_message_and_the_same_command_resumes(nodes, tables):
    method = "--representation Contrastive --representation.steps 150 --representation.pairs 4"
    words = f"pretrain {method} --representation.widths [4] --trainer.checkpoint_every 10 --out out --data".split()
    ending, _ = nodes.interrupt([*words, tables], "out", lost=0)
    assert ending.status
    assert "har-al: error: Rank 1 lost another of the run's 2 processes" in ending.log

    first, second = nodes.run([*words, tables])
    assert (first.status, second.status) == (0, 0), first.log + second.log
    assert "Resuming the fit at step" in first.log
    assert Model.load(nodes.folder(0) / "out").embedder.encoder.width
    assert not (nodes.folder(1) / "out").exists()


@pytest.mark.parametrize(
    ("addresses", "is_set", "is_refused"), [("12", False, True), ("11", False, False), ("12", True, False)]
)
def test_nodes_whose_names_give_the_loopback_address_are_told_the_mend(monkeypatch, addresses, is_set, is_refused):
    monkeypatch.setattr(interfaces.socket, "gethostname", lambda: "localhost")
    monkeypatch.setattr(interfaces, "_address_towards", lambda host: host)
    monkeypatch.setattr(interfaces.os, "environ", {"GLOO_SOCKET_IFNAME": "eth0"} if is_set else {})
    store = distributed.HashStore()
    with ThreadPoolExecutor(2) as pool:
        ranks = [pool.submit(interfaces.check_interfaces, store, rank, 2, one) for rank, one in enumerate(addresses)]
    assert ["GLOO_SOCKET_IFNAME" in str(rank.exception()) for rank in ranks] == [is_refused] * 2
