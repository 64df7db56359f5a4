"""A controller of one's own for boats with two thrusters, beside the built-in one.

python examples/convoy_controller.py
flotilla run convoy --parts examples/convoy_controller.py --set control.method=towed
"""

import argparse

import numpy as np

import flotilla
from flotilla import Array, Neighbour


@flotilla.controller("towed")
class Towed:
    """Pulls a point ahead of the boat to its slot, as if on a spring, and lets the stern trail.

    The boat cannot push sideways, but turning it moves that point sideways.
    """

    def __init__(self, settings: flotilla.Settings) -> None:
        if settings.slot.reach is None:
            raise ValueError("this controller is for a hull that drives only surge and yaw")
        self.slot, self.hull, self.reach = settings.slot, settings.hull, settings.slot.reach
        self.frequency = settings.params.get("frequency", 1.0)  # rad/s, critically damped
        self.coupling = settings.params.get("coupling", 0.3)
        # From a body-frame force to the point's acceleration, forward and to port.
        self.response = np.array([[1, 0, 0], [0, 1, self.reach]]) @ np.linalg.inv(self.hull.mass)

    def control(
        self, time: float, state: Array, neighbours: list[Neighbour], disturbance: Array
    ) -> Array:
        own = self.slot.error(time, state)
        error = own + self.coupling * sum(own - other.error for other in neighbours)
        feedback = self.frequency**2 * error[:3] + 2 * self.frequency * error[3:]

        cos, sin = np.cos(state[2]), np.sin(state[2])
        to_body = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        wanted = (to_body @ (self.slot.acceleration(time) - feedback))[:2]
        water = to_body @ disturbance - self.hull.resistance(to_body @ state[3:])
        unforced = self.response @ water - [self.reach * state[5] ** 2, 0]
        surge, yaw = np.linalg.solve(self.response[:, [0, 2]], wanted - unforced)
        return np.asarray(to_body.T @ [surge, 0, yaw])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=330.0)
    seconds = parser.parse_args().seconds
    for method in ["boat", "towed"]:
        run = flotilla.sim("convoy", set={"control.method": method, "duration": seconds})
        steady = run.summary["steady"]
        print(f"{method:>8}: {steady['slot_rms']:.3f} m from the slots, ", end="")
        print(f"with thrusts that change by {steady['activity_rms']:.0f} N/s")
