"""Stored documents: one byte for the format's version, then the content compressed with zlib."""

import zlib
from typing import Any

from pydantic_core import from_json, to_json

_VERSION = b"\x01"


def pack(content: bytes) -> bytes:
    return _VERSION + zlib.compress(content, 1)


def unpack(document: bytes) -> bytes:
    if document[:1] != _VERSION:
        raise ValueError(f"format {document[0]} is from a newer release of tightbound")
    return zlib.decompress(memoryview(document)[1:])


def pack_json(value: object) -> bytes:
    return pack(to_json(value))


def unpack_json(document: bytes) -> Any:
    return from_json(unpack(document))


def pack_tree(nodes: list[dict[str, Any]], truncated: bool) -> bytes:
    """A line a node, so that a page is read without parsing the rest."""
    return pack(b"\n".join([to_json({"truncated": truncated}), *map(to_json, nodes)]))


def unpack_tree(document: bytes) -> tuple[list[bytes], bool]:
    header, *nodes = unpack(document).split(b"\n")
    return nodes, from_json(header)["truncated"]
