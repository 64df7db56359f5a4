"""The five decorators, in virtual time."""

import threading
from typing import Any

import numpy as np
import pytest

import flotilla
from flotilla import Array

SHORT = {"duration": 1}


def states(run: flotilla.Run) -> Array:
    return np.column_stack([run.table[name] for name in ["x", "y", "psi", "vx", "vy", "r"]])


def failures(run: flotilla.Run) -> str:
    return "\n".join(str(event) for event in run.summary["events"])


def test_a_rewrite_of_moe_gives_the_built_in_trajectory() -> None:
    @flotilla.fusion("mean")
    class Mean:
        def fuse(self, time: float, state: Array, predictions: list[flotilla.Prediction]) -> Any:
            return np.mean([p.mean for p in predictions], axis=0) if predictions else (0, 0, 0)

    ours, theirs, other = (
        states(flotilla.sim("transit", set={"fusion.method": method, "duration": 5}))
        for method in ["moe", "mean", "local"]
    )
    assert np.abs(ours - theirs).max() < 1e-9 < np.abs(ours - other).max()


def test_a_learner_and_an_observer_can_be_the_built_in_ones() -> None:
    @flotilla.learner("same")
    class Learner:
        gp: flotilla.GP

        def __init__(self) -> None:
            self.gp = flotilla.GP(6, 3, length_scale=1.0)

        def learn(self, time: float, state: Array, reading: Array) -> Any:
            return self.gp.step(state, reading)

    @flotilla.observer("same")
    class Observer:
        def observe(self, time: float, reading: flotilla.Reading, command: Array) -> Any:
            return reading.state

    theirs = flotilla.sim(
        "transit", set=SHORT | {"learner.method": "same", "observer.method": "same"}
    )
    assert np.array_equal(states(theirs), states(flotilla.sim("transit", set=SHORT)))


def test_a_lesson_carries_notes_to_neighbours_and_a_model_to_the_fusion() -> None:
    heard = set()

    class Uniform:
        def current(self, position: Array) -> Any:
            return (0.25, -0.5), 0.01

    @flotilla.learner("talker")
    class Talker:
        def __init__(self, settings: flotilla.Settings) -> None:
            self.id, self.neighbours = settings.id, settings.neighbours

        def learn(self, time: float, state: Array, reading: Array, samples: Any, notes: Any) -> Any:
            heard.update((self.id, sender, text) for sender, text in notes)
            notes = dict.fromkeys(self.neighbours, b"from %d" % self.id)
            return flotilla.Lesson(model=Uniform(), notes=notes)

    @flotilla.fusion("modelled")
    class Modelled:
        def fuse(self, time: float, state: Array, heard: Any, model: Any, current: Any) -> Any:
            return ([*current, 0], 7.0) if isinstance(model, Uniform) else (0, 0, 0)

    run = flotilla.sim(set=SHORT | {"learner.method": "talker", "fusion.method": "modelled"})
    assert (1, 2, b"from 2") in heard
    assert [run.table[name][-1] for name in ["dhat_x", "dhat_y", "bound"]] == [0.25, -0.5, 7.0]


def test_a_plant_gets_a_controllers_force_and_is_closed() -> None:
    calls = []

    @flotilla.controller("push")
    class Push:
        def control(self, time: float, state: Array, neighbours: Any, disturbance: Array) -> Any:
            return 50, 0, 0

    @flotilla.plant("pucks")
    class Pucks:
        def __init__(self, settings: flotilla.PlantSettings) -> None:
            self.now = settings.starts * [1, 1, 1, 0, 0, 0]

        def states(self) -> Array:
            return self.now

        def step(self, commands: Array, seconds: float) -> None:
            self.now[:, 3:] += commands / 25 * seconds

        def apply(self, vessel: int, command: Array, time: float) -> None:
            calls.append((vessel, *command))

        def close(self) -> None:
            calls.append("closed")

    changes = {"control.method": "push", "plant.method": "pucks"}
    run = flotilla.sim(set=SHORT | changes)
    assert run.table["vx"] == pytest.approx(2 * run.table["t"])
    assert calls[-2:] == [(6, 50, 0, 0), "closed"]


def test_a_plant_with_only_readings_gets_each_thrust() -> None:
    seen = []

    @flotilla.controller("turn")
    class Turn:
        def control(self, time: float, state: Array, neighbours: Any, disturbance: Array) -> Any:
            return flotilla.Thrusts([10, 20])

    @flotilla.plant("moored")
    class Moored:
        def __init__(self, settings: flotilla.PlantSettings) -> None:
            self.starts = settings.starts

        def readings(self) -> list[flotilla.Reading]:
            return [flotilla.Reading(start[:2], start[2]) for start in self.starts]

        def step(self, commands: Array, seconds: float) -> None:
            seen.append(commands)

    flotilla.sim("convoy", set=SHORT | {"control.method": "turn", "plant.method": "moored"})
    assert seen[-1].tolist() == [[10, 20]] * 6


def test_params_reach_a_part_and_a_misspelt_one_is_refused() -> None:
    @flotilla.fusion("steady")
    class Steady:
        def __init__(self, settings: flotilla.Settings) -> None:
            self.push = settings.params.get("push", [0, 0, 0])

        def fuse(self, *_: Any) -> Any:
            return self.push

    def play(**params: Any) -> flotilla.Run:
        return flotilla.sim(set=SHORT | {"fusion": {"method": "steady", "params": params}})

    assert set(play(push=np.array([0.5, 0, 0])).table["dhat_x"]) == {0.5}
    with pytest.raises(flotilla.BadInput, match="no param `psuh`; it takes push"):
        play(psuh=1)


def test_a_part_that_keeps_its_settings_may_read_params_later() -> None:
    @flotilla.fusion("late")
    class Late:
        def __init__(self, settings: flotilla.Settings) -> None:
            self.settings = settings

        def fuse(self, *_: Any) -> Any:
            return self.settings.params["east"], 0, 0

    run = flotilla.sim(set=SHORT | {"fusion.method": "late", "fusion.params.east": 2})
    assert set(run.table["dhat_x"]) == {2}


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: exit(3), "SystemExit"),
        (lambda: (1, 2), "must be 3 numbers, not of shape (2,)"),
        (lambda: np.zeros((3, 1)), "must be 3 numbers, not of shape (3, 1)"),
        (lambda: None, "must be 3 numbers, not None"),
        (lambda: "east", "must be 3 numbers, not this str"),
    ],
)
def test_a_failure_names_its_agent_and_line_and_the_run_goes_on(
    answer: Any, complaint: str
) -> None:
    @flotilla.fusion("faulty")
    class Faulty:
        def __init__(self, settings: flotilla.Settings) -> None:
            self.id = settings.id

        def fuse(self, time: float, state: Array, predictions: Any) -> Any:
            return answer() if (self.id, time) == (3, 0.5) else (0, 0, 0)

    run = flotilla.sim(set=SHORT | {"fusion.method": "faulty"})
    (event,) = run.summary["events"]
    assert run.summary["complete"] and event["agent"] == 3
    assert all(text in failures(run) for text in [complaint, "Traceback", __file__, "in fuse"])


def test_a_plant_that_raises_fails_the_run_and_keeps_its_record() -> None:
    @flotilla.plant("sinking")
    class Sinking:
        def states(self) -> Array:
            return np.zeros((6, 6))

        def step(self, commands: Array, seconds: float) -> None:
            raise OSError("a leak")

    with pytest.raises(flotilla.Error, match="OSError: a leak") as caught:
        flotilla.sim(set={"plant.method": "sinking"})
    assert flotilla.load(caught.value.path).summary["outcome"] == "failed"


def test_a_part_that_hangs_is_named_and_ended() -> None:
    ended = threading.Event()

    @flotilla.fusion("stuck")
    class Stuck:
        def fuse(self, *_: Any) -> Any:
            try:
                while True:
                    pass
            finally:
                ended.set()

    with pytest.raises(flotilla.Error, match="`stuck` has not returned"):
        flotilla.sim(set={"fusion.method": "stuck", "timeouts.part": 1})
    assert ended.wait(10)


def test_a_restarted_agent_gets_back_what_its_part_saved() -> None:
    @flotilla.fusion("counter")
    class Counter:
        ticks = 0

        def fuse(self, *_: Any) -> Any:
            self.ticks += 1
            return self.ticks * 1e-3, 0, 0

        def save(self) -> bytes:
            return b"%d" % self.ticks

        def restore(self, saved: bytes) -> None:
            self.ticks = int(saved)

    restart = [{"at": 2.5, "action": "restart", "agent": 6}]
    run = flotilla.sim(set={"duration": 4, "fusion.method": "counter", "event": restart})
    assert run.summary["agents"][5]["restarts"] == 1
    # Afresh, it would have counted only 300 ticks.
    assert run.table["dhat_x"][-1] > 0.5
    assert "bit-identical" in flotilla.replay(run)


def test_unusable_parts_are_refused_before_anything_is_written() -> None:
    for name in ["moe", "two words", ""]:
        with pytest.raises(flotilla.BadInput, match="cannot be used"):
            flotilla.fusion(name)(object)
    flotilla.fusion("empty")(type("Empty", (), {}))
    with pytest.raises(flotilla.BadInput, match="no method `fuse`") as caught:
        flotilla.sim(set={"fusion.method": "empty"})
    assert caught.value.path is None
