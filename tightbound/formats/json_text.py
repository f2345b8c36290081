"""JSON bytes to a document, with an error that says where it stops being JSON."""

from typing import Any

from pydantic_core import from_json

from tightbound.errors import InvalidInput


def parse_json(text: bytes, what: str = "body") -> Any:
    """NaN and Infinity get through, so that validation can name their field."""
    try:
        return from_json(text.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True)
    except ValueError as error:
        raise InvalidInput.at((what,), f"Not valid JSON: {error}") from None
