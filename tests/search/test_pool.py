from concurrent.futures import Future

import pytest

import sensorcut as sc
from sensorcut.search import pool


def test_an_executor_that_runs_nothing_is_named_once_and_done_without(monkeypatch):
    monkeypatch.setattr(pool, "PATIENCE", 0.05)
    submitted = []

    class Idle:
        def submit(self, task):
            submitted.append(task)
            return Future()

    system = sc.generators.planted(60, 6, 9, seed=0)
    with pytest.warns(RuntimeWarning, match="Waiting for a worker") as caught:
        assert sc.min_cut(system, method="tree", executor=Idle()) == sc.min_cut(system, method="tree")
    assert (len(caught), len(submitted)) == (1, 2)
