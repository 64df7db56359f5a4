"""The plant part. It only joins the ROS network once a run needs its readings."""

import importlib
import sys
import time
from typing import TYPE_CHECKING

from .._errors import Complaint
from .._native import Reading
from .._settings import PlantSettings
from .._types import Array
from .options import Options

if TYPE_CHECKING:
    from .link import Link


class Bridge:
    def __init__(self, settings: PlantSettings) -> None:
        self._options = Options(settings)
        self._link: Link | None = None
        self._has_stepped = False
        self._latest = 0.0
        try:
            self._connect = importlib.import_module(".link", __package__).Link
        except ImportError as error:
            raise Complaint(
                f"it needs ROS 2's rclpy and messages, which {sys.executable} cannot import "
                f"({error}); source ROS's setup.bash, and install Flotilla into ROS's Python"
            ) from None

    def _linked(self) -> "Link":
        if self._link is None:
            self._link = self._connect(self._options)
            self._await_boats(self._link)
        return self._link

    def _await_boats(self, link: "Link") -> None:
        deadline = time.monotonic() + self._options.wait
        while True:
            with link.lock:
                silences = [what for sensors in link.sensors for what in sensors.silences()]
            if not silences:
                return
            if time.monotonic() > deadline:
                what = "; ".join(silences) if link.now() else "/clock"
                raise Complaint(f"in {self._options.wait:g} s it never heard {what}")
            time.sleep(0.05)

    def clock(self) -> float:
        if not self._options.follows_clock:
            return time.monotonic()
        now = self._linked().now()
        if now < self._latest:
            raise Complaint(f"/clock went back from {self._latest:g} s to {now:g} s")
        self._latest = now
        return now

    def readings(self) -> list[Reading | None]:
        link = self._linked()
        with link.lock:
            now = link.now()
            # The first tick's are asked for long before that tick begins.
            return [boat.read(now) if self._has_stepped else Reading() for boat in link.sensors]

    def apply(self, vessel: int, command: Array, arrival: float) -> None:
        self._linked().send(vessel - 1, command)

    def step(self, commands: Array, seconds: float) -> None:
        """Repeats the commands in force, so that a lost message costs one tick."""
        self._has_stepped = True
        for boat, command in enumerate(commands):
            self._linked().send(boat, command)

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
