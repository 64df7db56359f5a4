"""Studies on executors give a local study's bytes."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from distributed import Client, LocalCluster

import flotilla

STUDY: dict[str, Any] = {"methods": ["async", "newest"], "trials": 6, "set": {"duration": 1}}


def register_newest(fatal_seed: int | None = None) -> None:
    """With a seed, the first worker to play that trial is killed in the middle of it."""
    home, killed = os.getpid(), Path("killed").absolute()

    @flotilla.fusion("newest")
    class Newest:
        def __init__(self, settings: flotilla.Settings) -> None:
            self.is_fatal = settings.scenario["seed"] == fatal_seed and os.getpid() != home

        def fuse(self, time: float, state: Any, predictions: Any) -> Any:
            if self.is_fatal and time > 0.5 and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return max(predictions, key=lambda p: p.sampled_at).mean if predictions else (0, 0, 0)


def contents(study: flotilla.Study) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in study.path.rglob("*.*")}


def test_dask_survives_a_killed_worker() -> None:
    register_newest(fatal_seed=2_000_001)
    local = flotilla.study("transit", **STUDY)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        spread = flotilla.study("transit", **STUDY, executor=client.get_executor())
    assert Path("killed").exists()
    assert contents(spread) == contents(local)
    assert spread.table["method"].tolist() == ["async"] * 6 + ["newest"] * 6


def test_a_sweep_with_measured_delays_is_the_same_on_threads() -> None:
    register_newest()
    delays = flotilla.sim("transit", set={"duration": 1})
    options = STUDY | {"trials": 2, "sweep": {"sea.eddy": [0.1, 0.2]}, "delays_from": delays}
    with ThreadPoolExecutor(2) as executor:
        spread = flotilla.study("transit", **options, executor=executor)
    assert contents(spread) == contents(flotilla.study("transit", **options))
    assert set(spread.table["sea.eddy"]) == {0.1, 0.2}


def test_a_broken_executor_leaves_the_finished_trials() -> None:
    register_newest(fatal_seed=2_000_001)
    executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with executor, pytest.raises(flotilla.Error, match="BrokenProcessPool") as caught:
        flotilla.study("transit", **STUDY, executor=executor)
    assert flotilla.load(caught.value.path).summary["trials"] == 2
