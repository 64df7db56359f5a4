"""A scikit-learn learner on throttled computers, with its delay beside the built-in learner's.

python examples/sklearn_learner.py
flotilla compose up throttle --parts examples/sklearn_learner.py --set learner.method=sklearn
"""

import argparse
from collections import deque

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

import flotilla
from flotilla import Array


@flotilla.learner("sklearn")
class SklearnGp:
    """The Gaussian process of the scenario's [learner] table, fitted afresh at every sample."""

    def __init__(self, settings: flotilla.Settings) -> None:
        table = settings.scenario["learner"]
        kernel = table["signal_std"] ** 2 * RBF(table["length_scale"])
        self.gp = GaussianProcessRegressor(kernel, alpha=table["noise_bound"] ** 2, optimizer=None)
        self.window: deque[Array] = deque(maxlen=table["window"])

    def learn(self, time: float, state: Array, reading: Array) -> tuple[Array, float]:
        self.window.append(np.concatenate([state, reading]))
        rows = np.array(self.window)
        means, stds = self.gp.fit(rows[:, :6], rows[:, 6:]).predict([state], return_std=True)
        return means[0], stds[0, 0] ** 2

    def save(self) -> bytes:
        return np.array(self.window).tobytes()

    def restore(self, saved: bytes) -> None:
        self.window.extend(np.frombuffer(saved).reshape(-1, 9))


def plot_delays(runs: dict[str, flotilla.Run], file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.subplots()
    for side, (name, run) in zip([-0.2, 0.2], runs.items(), strict=True):
        agents = run.summary["agents"]
        median, worst = (np.array([a["delay_s"][p] * 1e3 for a in agents]) for p in ("p50", "p99"))
        places = np.arange(len(agents))
        axes.bar(places + side, median, 0.4, yerr=[0 * median, worst - median], label=name)
        print(f"{name:>12}: median delays of", *(f"{each:.1f}" for each in median), "ms")
    axes.set_xticks(places, [f"{a['id']}\n{a['cpu_share']:.0%}" for a in agents])
    axes.set(xlabel="agent, and its last share of a core", ylabel="delay (ms): median, and to p99")
    axes.legend()
    figure.savefig(file, dpi=150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=15.0)
    parser.add_argument("--figure", default="delays.png")
    options = parser.parse_args()
    changes = {"duration": options.seconds, "learner.window": 100}
    runs = {
        label: flotilla.run("throttle", set=changes | {"learner.method": method})
        for label, method in [("built in", "gp"), ("scikit-learn", "sklearn")]
    }
    plot_delays(runs, options.figure)
