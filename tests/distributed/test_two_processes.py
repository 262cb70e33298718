"""A real second process, which all these tests share."""

import copy
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import cloudpickle
import numpy as np
import psutil
import pytest
import torch
from lightning import Callback, LightningModule
from torch import distributed
from torch.testing import assert_close

import har_al
from har_al.active import ActiveLoop, PreparedPool, Recipe
from har_al.distributed.process_group import current
from har_al.learners import (
    CNN,
    MLP,
    Encoder,
    Examples,
    FixMatch,
    Network,
    Neural,
    PretrainedCNN,
    TrainerSettings,
    TrainingData,
    batches,
)
from har_al.learners.data import random_batches
from har_al.learners.logs import FitLog, logging_to
from har_al.learners.network import Supervised
from har_al.learners.trainer import seeded
from har_al.ledger import Ledger
from har_al.models import Model
from har_al.queries import BALD, Margin
from har_al.representations import Contrastive, Features, MaskedReconstruction, MultiTask

ONE, TWO = TrainerSettings("cpu"), TrainerSettings("cpu", devices=2)


@pytest.fixture(scope="module")
def on_two():
    """Call a function as rank 0 of two. Outside it, the test is one process as ever."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    tasks = queue.Queue()

    def work():
        for function, future in iter(tasks.get, None):
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)

    def call(function):
        tasks.put((function, future := Future()))
        return future.result(timeout=600)

    with ThreadPoolExecutor(1) as thread:
        led = thread.submit(TWO.lead, work)
        yield call
        tasks.put(None)
        led.result()


@pytest.mark.parametrize(
    ("count", "chunk", "ranks"), [(5, 100, [0, 0, 0, 1, 1]), (1, 100, [0]), (7, 2, [0, 0, 1, 1, 0, 0, 1]), (0, 2, [])]
)
def test_rows_are_dealt_over_the_ranks_and_come_back_in_order(on_two, monkeypatch, count, chunk, ranks):
    monkeypatch.setattr(batches, "CHUNK_VALUES", chunk)
    rows = torch.arange(count)[:, None]
    marked = on_two(lambda: batches.map_rows(lambda rows: 10 * rows + distributed.get_rank(), rows))
    assert marked.flatten().tolist() == [10 * row + rank for row, rank in enumerate(ranks)]


@pytest.mark.parametrize("learner", [MLP(steps=5), CNN(steps=5, widths=(8, 8))], ids=["MLP", "CNN"])
def test_a_loop_scores_an_uneven_pool_as_one_process_does_with_the_same_weights(on_two, study, tmp_path, learner):
    windows = study.windows(2.56, 0.1)
    truth = study.labels.on(windows, study.classes).majority
    recipe = Recipe(representation=Features(), learner=learner, labeller=None, query=Margin(), trainer=TWO)

    def two_rounds():
        loop = ActiveLoop(windows, study.classes, tmp_path, recipe)
        for _ in range(2):
            ids = loop.ask(5)
            loop.tell(ids, [study.classes[label] for label in truth[ids]])
        pool = loop.outcome.pool
        return pool, pool.probs, pool.model.embed(pool.inputs), Margin().score(pool), loop.ask(4)

    pool, probs, embeddings, scores, asked = on_two(two_rounds)
    alone = replace(pool)
    assert len(probs) % 2 == len(scores) % 2 == 1
    assert len(scores.unique()) > len(scores) / 2
    assert_close(probs, alone.probs, rtol=0, atol=1e-6)
    assert_close(embeddings, pool.model.embed(pool.inputs), rtol=0, atol=1e-5)
    assert_close(scores, Margin().score(alone), rtol=0, atol=1e-6)
    assert set(asked) == set(pool.candidates[Margin().score(alone).topk(4).indices].tolist())


def test_mc_dropout_is_on_at_every_rank_with_masks_of_its_own(on_two, pool_at):
    with seeded(0):
        network = Network(MLP()._new_body(torch.zeros(1, 3)), 2).eval()
        torch.nn.init.normal_(network.head.weight, std=0.1)
    pool = replace(pool_at(torch.ones(40, 3)), model=network)

    def score():
        with seeded(1):
            return BALD(passes=100).score(pool)

    scores = on_two(score)
    assert scores.equal(on_two(score))
    assert not scores[:20].equal(scores[20:])
    assert_close(scores.view(2, 20).mean(dim=1), score().mean().expand(2), rtol=0.1, atol=0)


class Witnessed(Supervised):
    """Plain gradient descent, which unlike Adam shows a gradient's scale. Gathers what each rank saw and ended with."""

    def on_train_start(self):
        self.seen = []
        self.network.body.register_forward_pre_hook(lambda _, inputs: self.seen.append(inputs[0][:, 0, 0].tolist()))

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.5)

    def on_train_end(self):
        self.ranks = [None] * self.trainer.world_size
        if len(self.ranks) > 1:
            distributed.all_gather_object(self.ranks, (self.seen[0], self.network.state_dict()))


@pytest.mark.parametrize("count", [1, 2, 7])
def test_ranks_see_parts_of_a_batch_and_all_learn_what_one_process_does(on_two, count):
    with seeded(0):
        signals, labels, weights = torch.randn(count, 2, 32), torch.arange(count) % 3, torch.rand(count)
        network = Network(Encoder(2, (4, 4)), 3)
    loader = torch.utils.data.DataLoader([(signals, labels, weights)] * 4, batch_size=None)
    alone, together = (Witnessed(copy.deepcopy(network), 0, 0) for _ in range(2))
    ONE.fit(alone, loader)
    on_two(lambda: TWO.fit(together, loader))
    (first, state), (second, other_state) = together.ranks
    assert (first, second) == (signals[0::2, 0, 0].tolist(), signals[1::2, 0, 0].tolist())
    assert_close(state, other_state, rtol=0, atol=0)
    assert_close(state, alone.network.state_dict(), rtol=0, atol=1e-5)
    assert not state["body.layers.1.weight"].equal(network.state_dict()["body.layers.1.weight"])


def test_a_frozen_body_trains_its_head_in_mixed_precision(on_two):
    data = TrainingData(torch.randn(5, 2, 32), 2)
    data.labelled = Examples(torch.arange(5), torch.arange(5) % 2, torch.ones(5))
    start = Network(Encoder(2, (4,)), 2).eval()
    tuned = on_two(lambda: CNN(steps=3, freeze=True).fit(data, replace(TWO, precision="bf16-mixed"), start))
    assert_close(tuned.body.state_dict(), start.body.state_dict(), rtol=0, atol=0)
    assert tuned.head.weight.any()


def test_a_pretrained_cnn_is_fine_tuned_as_on_one_process(on_two, study):
    learner = PretrainedCNN(widths=(4,), pretraining_steps=1, head_steps=3, steps=2, unfreeze_at=1, dropout=0.0)
    prepared = PreparedPool.fit(study.windows(), Recipe(learner=learner, trainer=ONE))
    data = TrainingData(prepared.represented.inputs[::9], 2, study.channels)
    data.labelled = Examples(torch.arange(30), torch.arange(30) % 2, torch.ones(30))

    def fit(trainer):
        with seeded(0):
            return learner.fit(data, trainer, prepared.start_for(["a", "b"])).predict(data.inputs)

    assert_close(on_two(lambda: fit(TWO)), fit(ONE), rtol=0, atol=0.02)


class Recurrent(torch.nn.Module):
    """With BatchNorm, and a layer that it never uses."""

    def __init__(self, n_channels):
        super().__init__()
        self.norm, self.gru = torch.nn.BatchNorm1d(n_channels), torch.nn.GRU(n_channels, 3, batch_first=True)
        self.unused = torch.nn.Linear(1, 1)

    def forward(self, windows):
        return self.gru(self.norm(windows).mT)[0].mean(dim=1)


class Mean(LightningModule):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.layer = torch.nn.Linear(n_channels, n_classes)

    def forward(self, windows):
        return self.layer(windows.mean(dim=-1))

    def training_step(self, batch):
        assert len(batch[0]) == 8 / self.trainer.world_size
        return torch.nn.functional.cross_entropy(self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.5)


@pytest.mark.parametrize(
    "settings",
    [
        {"backbone": Recurrent, "optimizer": "SGD", "learning_rate": 0.5, "validation": 0.3, "patience": 9, "steps": 6},
        {"backbone": Recurrent, "optimizer": "SGD", "learning_rate": 0.5, "consistency": FixMatch([], 0), "epochs": 2},
        {"module": Mean, "steps": 6},
    ],
    ids=["early stopping", "consistency", "module"],
)
def test_a_users_network_learns_on_two_ranks_what_it_does_on_one(on_two, tmp_path, settings):
    data = TrainingData(torch.randn(20, 2, 8), 2)
    data.labelled = Examples(torch.arange(20), torch.arange(20) % 2, torch.ones(20))

    def fit(trainer):
        with seeded(0), logging_to(FitLog(folder=tmp_path / str(trainer.devices))):
            return Neural(batch_size=8, **settings).fit(data, replace(trainer, checkpoint_every=2)).state_dict()

    assert_close(on_two(lambda: fit(TWO)), fit(ONE), rtol=0, atol=1e-5)


LOCAL = replace(TWO, strategy="ddp_local")


class Counting(Callback):
    """Counts collectives on tensors, and those that send objects, from step 3 to 7. Gathers the last weights."""

    def __init__(self):
        self.marks, self.rows, self.states = [], set(), [None, None]

    def on_train_batch_start(self, trainer, module, batch, index):
        self.rows.add(len(batch if isinstance(batch, torch.Tensor) else batch[0]))
        if index in (3, 7):
            groups = distributed.group.WORLD, current()._orders
            self.marks.append(torch.tensor([one._get_sequence_number_for_group() for one in groups]))

    def on_train_end(self, trainer, module):
        distributed.all_gather_object(self.states, module.state_dict())

    def per_step(self):
        return ((self.marks[1] - self.marks[0]) / 4).tolist()


def examples(count=20):
    data = TrainingData(torch.randn(count, 3, 32), 2)
    data.labelled = Examples(torch.arange(count), torch.arange(count) % 2, torch.ones(count))
    return data


def test_a_step_that_equals_one_devices_sends_no_batch(on_two):
    counting = Counting()
    on_two(lambda: CNN(steps=9, widths=(4, 4), batch_size=8).fit(examples(), replace(TWO, callbacks=[counting])))
    # Each of three BatchNorms and the logits, forwards and back, and then DDP's gradients, unused weights and buffers.
    assert counting.per_step() == [2 * 3 + 2 + 3, 0]
    assert counting.rows == {8}


@pytest.mark.parametrize(
    "learner",
    [
        CNN(steps=9, widths=(4, 4), batch_size=8),
        CNN(steps=9, widths=(4, 4), batch_size=8, weighted_batches=True),
        Neural(Recurrent, steps=9, batch_size=8, consistency=FixMatch()),
        Neural(Recurrent, epochs=1, batch_size=8),
        Neural(module=Mean, steps=9, batch_size=8),
    ],
)
def test_a_local_step_draws_its_own_rows_reduces_once_and_keeps_the_ranks_equal(on_two, learner):
    counting = Counting()
    on_two(lambda: learner.fit(examples(72), replace(LOCAL, callbacks=[counting])))
    assert counting.per_step() == [1, 0]
    assert counting.rows == {4}
    assert_close(*counting.states, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("method", "rows"),
    [
        ({"representation": Contrastive(9, pairs=8, widths=(4,))}, 8),
        ({"representation": MaskedReconstruction(steps=9, batch_size=8)}, 4),
        ({"multitask": MultiTask(9, 16, widths=(4,))}, 8),
    ],
)
def test_local_pretraining_reduces_once(on_two, tables, tmp_path, monkeypatch, method, rows):
    counting, fit = Counting(), TrainerSettings.fit
    monkeypatch.setattr(TrainerSettings, "fit", lambda *arguments: fit(*arguments, callbacks=[counting]))
    on_two(lambda: har_al.pretrain(tables, tmp_path, trainer=LOCAL, **method))
    assert (counting.per_step(), counting.rows) == ([1, 0], {rows})
    assert_close(*counting.states, rtol=0, atol=0)


class Unnormalised(Recurrent):
    def forward(self, windows):
        return self.gru(windows.mT)[0].mean(dim=1)


@pytest.mark.parametrize("accumulated", [1, 2])
def test_without_batchnorm_local_steps_learn_what_one_process_does(on_two, accumulated):
    data, learner = examples(), Neural(Unnormalised, optimizer="SGD", learning_rate=0.5, steps=6, batch_size=8)

    def fit(trainer):
        with seeded(0):
            return learner.fit(data, replace(trainer, accumulate_grad_batches=accumulated)).state_dict()

    assert_close(on_two(lambda: fit(LOCAL)), fit(ONE), rtol=0, atol=1e-5)


def test_the_pool_is_sent_once_until_it_changes(on_two, monkeypatch):
    data, sent, broadcast = examples(), [], distributed.broadcast
    monkeypatch.setattr(distributed, "broadcast", lambda one, **to: (sent.append(len(one)), broadcast(one, **to)))

    def times_sent():
        on_two(lambda: CNN(steps=1, widths=(4,)).fit(data, TWO))
        return sent.count(data.inputs.nbytes)

    assert (times_sent(), times_sent()) == (1, 1)
    data.inputs.add_(1)
    assert times_sent() == 2


class DrawsOnRankZero(Callback):
    def on_train_start(self, trainer, *_):
        torch.rand(int(trainer.is_global_zero))

    on_train_batch_end = on_train_start


@pytest.mark.parametrize("kind", ["a callback draws", "numpy draws", "it can't be pickled"])
def test_ranks_get_equal_batches_whatever_draws_them(on_two, kind):
    lock = threading.Lock() if kind == "it can't be pickled" else None

    def draw():
        signals = torch.tensor(np.random.default_rng().random((4, 2, 8))) if "numpy" in kind else torch.rand(4, 2, 8)
        return signals.float(), torch.arange(4) % 2, torch.ones(4) + bool(lock)

    class Agreeing(Supervised):
        def training_step(self, batch):
            self.agreed = [*getattr(self, "agreed", []), current().agrees(batch[0].tolist())]
            return super().training_step(batch)

    module = Agreeing(Network(Encoder(2, (4,)), 2), 0.1, 0)
    on_two(lambda: TWO.fit(module, random_batches(draw, 3), epochs=2, callbacks=[DrawsOnRankZero()]))
    assert module.agreed == [True] * 6


def test_pretraining_learns_what_one_process_does(on_two, tables, tmp_path):
    def pretrain(name, trainer):
        representation = Contrastive(steps=4, pairs=9, widths=(8, 8))
        path = har_al.pretrain(tables, tmp_path / name, representation=representation, trainer=trainer)
        return Model.load(path).embedder.encoder.state_dict()

    together = on_two(lambda: pretrain("two", TWO))
    assert_close(together, pretrain("one", ONE), rtol=0, atol=1e-4)


def test_a_killed_run_leaves_no_process_and_resumes_to_the_same_end(on_two, tables, tmp_path, no_report):
    config = tmp_path / "run.yaml"
    config.write_text(
        "{learner.steps: 10, labeller: null, budget: 20, batch: 3, reference_limit: 1, trainer.devices: 2}"
    )
    settings = {"preset": "mlp", "config": config, "trainer": TWO}
    command = [sys.executable, "-m", "har_al", "run", "--data", tables, "--out", tmp_path / "killed"]
    with subprocess.Popen([*command, "--preset", "mlp", "--config", config, "--trainer.accelerator", "cpu"]) as run:
        try:
            while not (tmp_path / "killed" / "curve.csv").exists():
                assert run.poll() is None
                time.sleep(0.01)
            (follower,) = psutil.Process(run.pid).children()
        finally:
            run.kill()
    deadline = time.monotonic() + 120
    while _is_alive(follower):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not (tmp_path / "killed" / "report.html").exists()

    curves = on_two(lambda: [har_al.run(tables, tmp_path / name, **settings) for name in ("killed", "unbroken")])
    assert curves[0].drop("seconds").equals(curves[1].drop("seconds"))
    resumed, unbroken = (
        Ledger(tmp_path / name / "trials/fold0-seed0/ledger.sqlite").answers() for name in ("killed", "unbroken")
    )
    assert len(resumed) == 20
    assert resumed.equals(unbroken)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
