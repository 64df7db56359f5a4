"""What a part is made from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ._native import Hull, Slot
from ._types import Array


@dataclass(frozen=True)
class Settings:
    """What one of an agent's parts is made from."""

    id: int
    """The agent's number, from 1."""
    neighbours: list[int]
    """Its neighbours' numbers, in order."""
    params: dict[str, Any]
    """The part's own `params` table."""
    scenario: dict[str, Any] = field(repr=False)
    """The scenario with its defaults written out, less the sea and the plant."""
    slot: Slot = field(repr=False)
    """Where the vessel belongs in the formation."""
    hull: Hull = field(repr=False)
    """The vessel."""


@dataclass(frozen=True)
class PlantSettings:
    """What a plant is made from."""

    starts: Array
    """A row for each vessel: the state in which the scenario would have it start."""
    params: dict[str, Any]
    """The table `plant.params`."""
    scenario: dict[str, Any] = field(repr=False)
    """The whole scenario, with its defaults written out."""
    hull: Hull = field(repr=False)
    """The scenario's vessel."""


class Params(dict[str, Any]):
    """A `params` table that notes which keys are asked for, so that a misspelt one is refused."""

    def __init__(self, table: dict[str, Any], asked: set[str]) -> None:
        super().__init__(table)
        self._asked = asked

    def __getitem__(self, key: str) -> Any:
        self._asked.add(key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self._asked.add(key)
        return super().get(key, default)

    def pop(self, key: str, *default: Any) -> Any:
        self._asked.add(key)
        return super().pop(key, *default)

    def __contains__(self, key: object) -> bool:
        self._asked.add(str(key))
        return super().__contains__(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole())

    def items(self) -> Any:
        return self._whole().items()

    def values(self) -> Any:
        return self._whole().values()

    def __eq__(self, other: object) -> bool:
        return self._whole() == other

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._whole(),)

    def _whole(self) -> dict[str, Any]:
        self._asked.update(self.keys())
        return dict(super().items())
