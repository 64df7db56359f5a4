"""Decodes a scene, holds its schemas against Foxglove's own, and prints what it shows as JSON."""

import importlib
import json
import math
import sys
from typing import Any

from google.protobuf.descriptor import Descriptor
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory


def fields(message: Descriptor) -> dict[int, Any]:
    """All that the wire format and a viewer depend on, down to the leaves."""
    return {
        field.number: (
            field.name,
            field.type,
            field.is_repeated,
            field.message_type and (field.message_type.full_name, fields(field.message_type)),
            field.enum_type and {value.name: value.number for value in field.enum_type.values},
        )
        for field in message.fields
    }


def assert_is_foxgloves(ours: Descriptor) -> None:
    module = importlib.import_module(f"foxglove_schemas_protobuf.{ours.name}_pb2")
    theirs = getattr(module, ours.name).DESCRIPTOR
    assert (ours.full_name, fields(ours)) == (theirs.full_name, fields(theirs)), ours.name


def main(path: str) -> None:
    poses: list[list[float]] = []
    fixes: dict[str, list[float]] = {}
    shapes: dict[str, int] = {}
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        summary = reader.get_summary()
        assert summary and {chunk.compression for chunk in summary.chunk_indexes} == {"zstd"}
        for _, channel, record, message in reader.iter_decoded_messages():
            if channel.topic not in shapes:
                assert_is_foxgloves(message.DESCRIPTOR)
            shapes[channel.topic] = sum(
                len(entity.arrows) + len(entity.lines) + len(entity.triangles)
                for entity in getattr(message, "entities", [])
            )
            for transform in getattr(message, "transforms", []):
                assert transform.timestamp.ToNanoseconds() == record.log_time
                at, turn = transform.translation, transform.rotation
                number = int(transform.child_frame_id.removeprefix("vessel_"))
                heading = 2 * math.atan2(turn.z, turn.w)
                poses.append([record.log_time / 1e9, number, at.x, at.y, heading])
            if channel.topic.endswith("/fix"):
                fixes[message.frame_id] = [message.latitude, message.longitude]
    json.dump({"poses": poses, "fixes": fixes, "shapes": shapes}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
