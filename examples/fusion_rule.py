"""A fusion rule of ten lines, compared with the built-in ones.

python examples/fusion_rule.py
flotilla run transit --parts examples/fusion_rule.py --set fusion.method=nearby
"""

import argparse

import numpy as np

import flotilla
from flotilla import Array, Prediction


@flotilla.fusion("nearby")
class Nearby:
    """Trusts each prediction the more, the nearer to the present state it was made."""

    def fuse(self, time: float, state: Array, predictions: list[Prediction]) -> Array:
        if not predictions:
            return np.zeros(3)
        distances = np.array([p.state for p in predictions]) - state
        weights = 1 / ((distances**2).sum(axis=1) + 1e-6)
        return np.asarray(weights @ [p.mean for p in predictions] / weights.sum())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=30.0)
    options = parser.parse_args()
    methods = ["async", "kriging", "moe", "nearby"]
    changes = {"duration": options.seconds}
    print(flotilla.study("transit", methods=methods, trials=options.trials, set=changes))
