"""Python values as the command line's words."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from ._errors import BadInput


def flags(**options: Any) -> list[str]:
    """`--name=value` for each option that is not None."""
    return [
        f"--{name.replace('_', '-')}={os.fspath(value) if _is_path(value) else value}"
        for name, value in options.items()
        if value is not None
    ]


def overrides(changes: Mapping[str, Any] | None) -> list[str]:
    if not isinstance(changes, Mapping | None):
        raise BadInput(f'`set` must be a dict, such as {{"seed": 7}}, not {changes!r}')
    return [f"--set={key}={_word(value)}" for key, value in _leaves(changes or {})]


def sweep(values: Mapping[str, Iterable[Any]] | str | None) -> str | None:
    if values is None or isinstance(values, str):
        return values
    if len(values) != 1:
        raise BadInput('`sweep` must have one key, such as {"learner.delay": [0.01, 0.1]}')
    ((key, each),) = values.items()
    if isinstance(each, str) or not isinstance(each, Iterable):
        raise BadInput(f"`sweep` must give a list of values for {key}, not {each!r}")
    return f"{key}={','.join(map(_word, each))}"


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A dict for one of the scenario's own tables changes only the keys that it has."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not prefix and "." not in str(key):
            yield from _leaves(value, f"{key}.")
        else:
            yield f"{prefix}{key}", value


def _is_path(value: Any) -> bool:
    return isinstance(value, os.PathLike)


def _word(value: Any) -> str:
    """TOML, except that a plain name goes bare, as one would type it."""
    is_name = isinstance(value, str) and value.isidentifier()
    return value if is_name and value not in ("true", "false", "inf", "nan") else _toml(value)


def _toml(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if _is_path(value):
        value = os.fspath(value)
    match value:
        case bool() | str():
            return json.dumps(value, ensure_ascii=False)
        case int() | float():
            return repr(value)
        case date():
            return value.isoformat()
        case Mapping():
            pairs = (f"{_toml(str(key))} = {_toml(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
        case list() | tuple() | range():
            return f"[{', '.join(map(_toml, value))}]"
    raise BadInput(f"a scenario cannot hold {value!r}")
