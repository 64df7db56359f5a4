"""What the scenario says about the bridge, checked before anything is sent."""

import math
from dataclasses import dataclass
from typing import Any

from .._errors import Complaint
from .._settings import PlantSettings


@dataclass(frozen=True)
class Topics:
    """One boat's. It has either odometry, or a fix and an IMU."""

    boat: str
    fix: str
    imu: str
    odometry: str | None
    thrusts: list[str]


class Options:
    def __init__(self, settings: PlantSettings) -> None:
        params, scenario = settings.params, settings.scenario
        thrusters = scenario["hull"].get("thruster", [])
        if not thrusters or "sensor" not in scenario:
            raise Complaint("it needs a [hull] with thrusters, and a [sensor] table")
        boats = _texts("boats", params.get("boats"), len(settings.starts), "agent")
        if len(set(boats)) < len(boats):
            raise Complaint("`plant.params.boats` names a boat twice")
        thrusts = params.get("thrusts", _left_and_right(thrusters))
        thrusts = _texts("thrusts", thrusts, len(thrusters), "thruster")
        fix = _text("fix", params.get("fix", "/NAME/sensors/gps/gps/fix"))
        imu = _text("imu", params.get("imu", "/NAME/sensors/imu/imu/data"))
        odometry = params.get("odometry")
        odometry = odometry if odometry is None else _text("odometry", odometry)
        self.topics = [
            Topics(
                boat,
                fix.replace("NAME", boat),
                imu.replace("NAME", boat),
                odometry and odometry.replace("NAME", boat),
                [topic.replace("NAME", boat) for topic in thrusts],
            )
            for boat in boats
        ]
        used = [name for of in self.topics for name in (of.odometry or of.fix, *of.thrusts)]
        if len(set(used)) < len(used):
            raise Complaint("two of the topics are the same; write NAME for the boat's name")

        self.origin: list[float] | None = scenario["sea"].get("origin")
        if self.origin is None and odometry is None:
            raise Complaint("it needs `sea.origin`, the latitude and longitude of (0, 0)")
        self.follows_clock = params.get("clock", False)
        if not isinstance(self.follows_clock, bool):
            raise Complaint("`plant.params.clock` must be true or false")
        self.antenna = params.get("antenna", [0.0, 0.0])
        is_pair = isinstance(self.antenna, list) and len(self.antenna) == 2
        if not (is_pair and all(map(_is_number, self.antenna))):
            raise Complaint("`plant.params.antenna` must be [forward, to port], in metres")
        self.wait = _seconds("wait", params.get("wait", 10.0))
        self.stale = _seconds("stale", params.get("stale", 0.5))
        self.sensor: dict[str, float] = scenario["sensor"]
        self.period: float = 1 / scenario["control"]["rate"]
        self.command_timeout: float = max(scenario["timeouts"]["command"], 3 * self.period)


def _left_and_right(thrusters: list[dict[str, Any]]) -> list[str] | None:
    """VRX's topics, for a hull with one thruster on each side."""
    sides = ["left" if thruster["at"][1] > 0 else "right" for thruster in thrusters]
    if sorted(sides) != ["left", "right"]:
        return None
    return [f"/NAME/thrusters/{side}/thrust" for side in sides]


def _text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value:
        raise Complaint(f"`plant.params.{key}` must hold names, not {value!r}")
    return value


def _texts(key: str, value: object, count: int, each: str) -> list[str]:
    if not isinstance(value, list) or len(value) != count:
        raise Complaint(f"`plant.params.{key}` must be a list of {count}, one for each {each}")
    return [_text(key, entry) for entry in value]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _seconds(key: str, value: Any) -> float:
    if not _is_number(value) or value <= 0:
        raise Complaint(f"`plant.params.{key}` must be a positive number of seconds")
    return float(value)
