"""`sim`, `study`, `load` and `GP`, against the command line."""

import io
import json
import os
import signal
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Command

import flotilla

FIXTURES = Path(__file__).parents[2] / "tests" / "fixtures"


def test_a_run_has_the_commands_bytes_columns_and_report(command: Command) -> None:
    run = flotilla.sim("transit", set={"duration": 1, "seed": np.int64(7)}, out="-a")
    command("sim transit --set duration=1 --set seed=7 --out b")
    assert Path("-a/run.mcap").read_bytes() == Path("b/run.mcap").read_bytes()
    assert run.summary == json.loads(Path("b/summary.json").read_text())
    exported = np.genfromtxt(io.StringIO(command("export b").stdout), delimiter=",", names=True)
    assert tuple(run.table) == exported.dtype.names
    for name, column in run.table.items():
        np.testing.assert_array_equal(column, exported[name])
    assert "&lt;svg" in (run._repr_html_() or "")


def test_results_of_the_first_release_open() -> None:
    assert flotilla.load(FIXTURES / "release-0.1" / "run").summary["ticks"] > 0
    assert len(flotilla.load(FIXTURES / "study-1").table["method"]) == 2


def test_a_cut_record_opens_with_a_warning() -> None:
    run = flotilla.sim(set={"duration": 3})
    record = run.path / "run.mcap"
    os.truncate(record, record.stat().st_size // 2)
    (run.path / "summary.json").unlink()
    with pytest.warns(UserWarning):
        cut = flotilla.load(run)
    assert 0 < cut.summary["ticks"] * 6 == len(cut.table["x"]) < len(run.table["x"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: flotilla.sim("nowhere"), "sim nowhere"),
        (lambda: flotilla.sim(set={"fusion.method": "meo"}), "sim --set fusion.method=meo"),
        (lambda: flotilla.run(set={"duration": -1}), "run --set duration=-1"),
        (lambda: flotilla.study(trials=0), "study --trials 0"),
        (lambda: flotilla.load("nowhere"), "export nowhere"),
    ],
)
def test_bad_input_has_the_command_lines_message(command: Command, call: Any, words: str) -> None:
    with pytest.raises(flotilla.BadInput) as caught:
        call()
    assert command(words, status=2).stderr.startswith(f"error: {caught.value}\n")


@pytest.mark.parametrize("play", [flotilla.sim, flotilla.run, flotilla.study])
def test_ctrl_c_stops_a_call_that_leaves_the_lock_free(play: Any) -> None:
    def interrupt_once_under_way() -> None:
        while not Path("out").exists() or not (
            play is flotilla.study or any(Path("out").glob("*.mcap"))
        ):
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_under_way, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        play(set={"duration": 3000, "fleet.agents": 3}, out="out")
    assert flotilla.load("out").summary["complete"] is False
    assert flotilla.sim(set={"duration": 0.1}).summary["complete"]


def test_a_stream_is_what_learn_prints(command: Command) -> None:
    rows = np.random.default_rng(1).normal(size=(60, 5))
    rows[7, 4] = np.nan
    np.savetxt("rows.csv", rows, delimiter=",")
    flags = "--outputs 2 --window 20 --length-scale 1,2,3 --signal-std 1.5 --noise-bound 0.1"
    printed = np.genfromtxt(io.StringIO(command(f"learn rows.csv {flags}").stdout), delimiter=",")
    gp = flotilla.GP(3, 2, window=20, length_scale=[1, 2, 3], signal_std=1.5, noise=0.1)
    streamed = gp.stream(np.asfortranarray(rows[:, :3]), rows[:, 3:])
    np.testing.assert_array_equal(np.column_stack(streamed), printed[1:])
    assert len(gp) == 20


def test_a_gp_agrees_with_the_textbook_and_refuses_wrong_shapes() -> None:
    x, gp = np.linspace(0, 3, 8), flotilla.GP(1, length_scale=1.0, noise=0.1)
    gp.stream(x, np.sin(x))
    gram, cross = np.exp(-0.5 * (x[:, None] - x) ** 2), np.exp(-0.5 * (x - 1.1) ** 2)
    weights = np.linalg.solve(gram + 0.01 * np.eye(8), cross)
    means, variances = gp.predict([1.1])
    assert (means.item(), variances.item()) == pytest.approx(
        (weights @ np.sin(x), 1 - weights @ cross)
    )
    assert gp.stream([], [])[0].shape == (0, 1)
    with pytest.raises(flotilla.BadInput, match=r"Y must be an array of shape \(8, 1\)"):
        gp.stream(x, x[1:])
    with pytest.raises(flotilla.BadInput, match="window"):
        flotilla.GP(1, window=0)
