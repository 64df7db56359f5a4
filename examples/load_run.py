"""Loads a run's learning steps and tracks into pandas, and prints each agent's figures.

pip install -r examples/requirements.txt
python examples/load_run.py runs/trial
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory


def records(folder: Path, topic: str) -> Iterator[Any]:
    """Yields one topic's records. The file carries its own schema, so no .proto is needed."""
    with (folder / "run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for message in reader.iter_decoded_messages(topics=[topic]):
            yield message.decoded_message


def learning_steps(folder: Path) -> pd.DataFrame:
    return pd.DataFrame(
        (
            (record.source.id, record.learning.sample.tick, record.learning.delay_ns / 1e6)
            for record in records(folder, "/learning")
        ),
        columns=["agent", "tick", "delay_ms"],
    )


def tracks(folder: Path) -> pd.DataFrame:
    return pd.DataFrame(
        (
            (agent, record.truth.tick, *vessel.state)
            for record in records(folder, "/truth")
            for agent, vessel in enumerate(record.truth.vessels, start=1)
        ),
        columns=["agent", "tick", "x", "y", "psi", "vx", "vy", "r"],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Loads a run into pandas.")
    parser.add_argument("folder", type=Path, help="a run's folder")
    run = parser.parse_args().folder
    delays = learning_steps(run).groupby("agent")["delay_ms"]
    figures = delays.agg(predictions="count", median_delay_ms="median")
    print(figures.join(tracks(run).groupby("agent")[["x", "y", "psi"]].last()))
