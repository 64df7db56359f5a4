"""One boat's messages, which come at their own rates, made into a reading for each tick."""

import math
from collections import deque
from typing import Any

from .._native import Reading, to_local
from .options import Options, Topics

NO_FIX = -1
"""`NavSatStatus.STATUS_NO_FIX`."""
TRACK_SECONDS = 1.2
"""A fix is brought up to the tick at the mean velocity of this much track."""


class Sensors:
    """Places and velocities are complex numbers, x + iy, so that a rotation is a product."""

    def __init__(self, topics: Topics, options: Options) -> None:
        self._options = options
        self._topics = topics
        self._track: deque[tuple[float, complex]] = deque()
        self._velocity: complex | None = None
        self._attitude: tuple[float, float, float] | None = None
        """Its time, heading and turn rate."""
        self._read_until = (-math.inf, -math.inf)
        """The times of the last place and heading that were given out. None is given twice."""
        self._refusals: dict[str, str] = {}

    def hear_fix(self, message: Any, now: float) -> None:
        time, origin = self._time_of(message, self._topics.fix, now), self._options.origin
        if message.status.status == NO_FIX or not abs(message.latitude) <= 90:
            self._refusals[self._topics.fix] = "it says that it has no fix"
        elif time is not None and origin and math.isfinite(message.longitude):
            self._place(time, complex(*to_local(origin, [message.latitude, message.longitude])))

    def hear_imu(self, message: Any, now: float) -> None:
        time = self._time_of(message, self._topics.imu, now)
        heading = None if message.orientation_covariance[0] == -1 else _yaw(message.orientation)
        if heading is None:
            self._refusals[self._topics.imu] = "it has no orientation"
        elif time is not None:
            self._turn(time, heading, message.angular_velocity.z)

    def hear_odometry(self, message: Any, now: float) -> None:
        time = self._time_of(message, self._topics.odometry or "", now)
        pose, twist = message.pose.pose, message.twist.twist
        heading = _yaw(pose.orientation)
        numbers = pose.position.x, pose.position.y, twist.linear.x, twist.linear.y
        if time is not None and heading is not None and all(map(math.isfinite, numbers)):
            self._place(time, complex(*numbers[:2]))
            self._turn(time, heading, twist.angular.z)
            # The twist is in the boat's own frame.
            self._velocity = complex(*numbers[2:]) * _rotation(heading)

    def _time_of(self, message: Any, topic: str, now: float) -> float | None:
        stamp: float = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        if stamp and now - stamp > self._options.stale:
            self._refusals[topic] = (
                f"its stamps are {now - stamp:.3g} s old; if they are a simulator's, set "
                "`plant.params.clock = true`, or else set the boat's clock"
            )
            return None
        return min(stamp or now, now)

    def _place(self, time: float, place: complex) -> None:
        if self._track and time <= self._track[-1][0]:
            return
        self._track.append((time, place))
        while time - self._track[0][0] > TRACK_SECONDS:
            self._track.popleft()

    def _turn(self, time: float, heading: float, rate: float) -> None:
        if self._attitude is None or time > self._attitude[0]:
            self._attitude = time, heading, rate if math.isfinite(rate) else 0.0

    def silences(self) -> list[str]:
        """What has never been heard, with the reason if there is one."""
        topics = self._topics
        heard = {
            topics.odometry or topics.fix: self._track,
            topics.odometry or topics.imu: self._attitude,
        }
        return [
            f"boat {topics.boat!r} on {topic} ({self._refusals.get(topic, 'no message')})"
            for topic, anything in heard.items()
            if not anything
        ]

    def read(self, now: float) -> Reading:
        """Whatever is new and fresh, brought up to `now`. With no such fix the boat is blind."""
        if not self._track or self._attitude is None:
            return Reading()
        (placed_at, place), (turned_at, heading, rate) = self._track[-1], self._attitude
        has_place, has_heading = (
            last < time and now - time <= self._options.stale
            for last, time in zip(self._read_until, (placed_at, turned_at), strict=True)
        )
        self._read_until = placed_at, turned_at
        heading += rate * min(now - turned_at, self._options.stale)
        place += self._mean_velocity() * (now - placed_at)
        place -= complex(*self._options.antenna) * _rotation(heading)
        sensor = self._options.sensor
        velocity = self._velocity if has_place and "velocity" in sensor else None
        return Reading(
            position=(place.real, place.imag) if has_place else None,
            heading=heading if has_heading else None,
            velocity=None if velocity is None else (velocity.real, velocity.imag),
            turn_rate=rate if has_heading and "turn_rate" in sensor else None,
        )

    def _mean_velocity(self) -> complex:
        (start, first), (end, last) = self._track[0], self._track[-1]
        # Over less time, the noise of two fixes would outweigh the way between them.
        return (last - first) / (end - start) if end - start > TRACK_SECONDS / 4 else 0j


def _rotation(heading: float) -> complex:
    return complex(math.cos(heading), math.sin(heading))


def _yaw(quaternion: Any) -> float | None:
    w, x, y, z = quaternion.w, quaternion.x, quaternion.y, quaternion.z
    if not 0.5 < w * w + x * x + y * y + z * z < 2:
        return None
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
