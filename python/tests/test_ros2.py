"""The plant `ros2` against real `rclpy` nodes, in a network namespace that has only loopback.

FLOTILLA_ROS_PYTHON names an interpreter that has ROS 2 and this package.
"""

import importlib.util
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import flotilla

SCENARIO = """
duration = 16
fleet = { agents = 2, topology = "line", spacing = 8 }
route = { radius = 40, speed = 1, start = [300, 200] }
hull.model = "otter"
sea.origin = [60, 10]
sensor = { position = 0.02, heading = 0.01 }
fusion.method = "chart"
plant = { method = "ros2", params = { boats = ["a", "b"], antenna = [-0.85, 0] } }
[control]
rate = 10
gains = [0, 0, 2, 2]
adjoint_gains = [0, 0, 2]
anchor = 2
switching = "off"
"""


@pytest.fixture(autouse=True)
def scenario(afresh: None) -> None:
    Path("boats.toml").write_text(SCENARIO)


def among_boats(quirks: str, *changes: str, verb: str = "run", status: int = 0) -> str:
    python = os.environ.get("FLOTILLA_ROS_PYTHON")
    if not python:
        assert os.environ.get("CI") != "true", "CI must set FLOTILLA_ROS_PYTHON"
        pytest.skip("FLOTILLA_ROS_PYTHON is not set")
    # DDS announces itself on every interface that there is.
    isolated = ["unshare", "--net", "--map-root-user"][: 3 if os.getuid() else 2]
    isolated += ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    boats = [python, str(Path(__file__).with_name("ros_boats.py")), quirks]
    command = [python, "-m", "flotilla", verb, "boats.toml", "--out=run"]
    command += [f"--set={change}" for change in changes]
    done = subprocess.run([*isolated, *boats, *command], capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def logged(boat: str, what: str) -> flotilla.Array:
    return np.array(json.loads(Path("boats.json").read_text())[boat][what])


def assert_stopped() -> None:
    for boat in "ab":
        thrusts = logged(boat, "heard")[:, 1:]
        assert thrusts.max() > 20 and not thrusts[-1].any()


def miss(run: flotilla.Run, boat: str, agent: int, since: float) -> float:
    """The RMS distance from the agent's estimates to where its boat really was at the time."""
    rows = (run.table["agent"] == agent) & (run.table["t"] > since)
    track, first_thrust = logged(boat, "track"), logged(boat, "heard")[0, 0]
    times = run.table["t"][rows] + first_thrust - 0.1
    x, y = (np.interp(times, track[:, 0], track[:, axis]) for axis in (1, 2))
    return float(
        np.sqrt(np.mean((run.table["x"][rows] - x) ** 2 + (run.table["y"][rows] - y) ** 2))
    )


def test_boats_at_rest_join_their_slots_coast_through_an_outage_and_are_stopped() -> None:
    among_boats("outage")
    run = flotilla.load("run")
    assert run.summary["complete"] and run.summary["estimated"]
    assert max(miss(run, "a", 1, since=2), miss(run, "b", 2, since=2)) < 0.3
    assert run.table["slot_error"][run.table["t"] > 13].max() < 0.3
    assert_stopped()
    assert "bit-identical" in flotilla.replay(run)


def test_it_takes_odometry_follows_a_slow_clock_and_stops_a_boat_whose_agent_died() -> None:
    params = "plant.params={boats=['a', 'b'], odometry='/NAME/odom', clock=true}"
    kill = "event=[{at=2, action='kill', agent=2}]"
    among_boats("odometry,clock", params, kill, "duration=5", "sensor.velocity=0.05")
    run, heard = flotilla.load("run"), logged("b", "heard")
    assert miss(run, "a", 1, since=1) < 0.3
    assert run.summary["agents"][0]["late_ticks"] < 10
    since_start = heard[:, 0] - heard[0, 0]
    assert 4.5 < since_start[-1] < 6
    assert since_start[-1] - since_start[heard[:, 1:].any(axis=1)][-1] > 1
    assert_stopped()


def test_a_signal_stops_the_thrusters() -> None:
    assert "SIGTERM" in among_boats("terminate", status=1)
    assert_stopped()


def test_a_boat_that_is_never_heard_is_named_and_nothing_moves() -> None:
    said = among_boats("", "plant.params.boats=['a', 'c']", "plant.params.wait=4", status=1)
    assert "boat 'c' on /c/sensors/gps/gps/fix (no message)" in said and "boat 'a'" not in said
    assert not any(left or right for _, left, right in logged("a", "heard"))


def test_virtual_time_is_refused() -> None:
    assert "flotilla run" in among_boats("", verb="sim", status=1)
    assert not any(left or right for _, left, right in logged("a", "heard"))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("boats", ["a"], "one for each agent"),
        ("boats", ["a", "a"], "twice"),
        ("fix", "/gps", "write NAME"),
        ("thrusts", ["/NAME/one"], "one for each thruster"),
        ("antenna", 1, "forward, to port"),
        ("wait", -1, "seconds"),
    ],
)
def test_bad_params_are_named(key: str, value: object, words: str) -> None:
    with pytest.raises(flotilla.BadInput, match=words) as refusal:
        flotilla.run("boats.toml", set={f"plant.params.{key}": value})
    assert "Traceback" not in str(refusal.value)


@pytest.mark.skipif(bool(importlib.util.find_spec("rclpy")), reason="this Python has ROS")
def test_without_ros_it_says_what_it_needs() -> None:
    with pytest.raises(flotilla.BadInput, match="needs ROS 2's rclpy"):
        flotilla.run("boats.toml")
