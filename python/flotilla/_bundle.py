"""Carries parts to another process, even those of a notebook, which no file defines."""

import pickle
import sys
from pathlib import Path

from . import _parts
from ._errors import BadInput
from ._parts import Part


def pack(parts: list[Part]) -> bytes:
    import cloudpickle

    def pickled(part: Part) -> bytes:
        try:
            return bytes(cloudpickle.dumps(part))
        except Exception as cause:
            raise BadInput(
                f"the {part.kind} `{part.name}` cannot be sent to another process: {cause}; "
                "define it in a module, and import that"
            ) from None

    folders = [str(Path(folder).absolute()) for folder in sys.path]
    return pickle.dumps((folders, [pickled(part) for part in parts]))


def unpack(bundle: bytes) -> list[Part]:
    folders, parts = pickle.loads(bundle)
    sys.path.extend(folder for folder in folders if folder not in sys.path)
    return [pickle.loads(part) for part in parts]


def register(bundle: bytes) -> None:
    for part in unpack(bundle):
        _parts.register(part)


def write(parts: list[Part], file: Path) -> None:
    """Writes a file for `--parts`."""
    file.write_text(f"from flotilla import _bundle\n\n_bundle.register({pack(parts)!r})\n")
