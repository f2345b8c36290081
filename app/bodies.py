"""Reads request bodies within the limit. Routes parse them themselves, away from the event loop."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import suppress
from typing import Any

from fastapi import HTTPException, Request


async def limited_stream(request: Request) -> AsyncGenerator[bytes, None]:
    limit = request.app.state.service.settings.max_body_bytes
    declared = request.headers.get("content-length", "")
    stream, size = request.stream(), int(declared) if declared.isdecimal() else 0
    if size <= limit:
        size = 0
        async for chunk in stream:
            size += len(chunk)
            if size > limit:
                break
            yield chunk
    if size > limit:
        if "expect" not in request.headers:
            await _discard(stream)
        raise HTTPException(413, f"The body is too large: the limit max_body_bytes is {limit:,}.")


async def json_body(request: Request) -> bytes:
    chunks = [chunk async for chunk in limited_stream(request)]
    body = await asyncio.to_thread(b"".join, chunks) if len(chunks) > 100 else b"".join(chunks)
    media_type = media_type_of(request)
    if body and media_type != "application/json" and not media_type.endswith("+json"):
        detail = (
            f"The Content-Type should be application/json, not {media_type[:100] or 'missing'}. "
            "With curl, add -H 'Content-Type: application/json'."
        )
        raise HTTPException(415, detail)
    return body


def media_type_of(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def described(schema: str, required: bool = True, **content: object) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes a JSON body."""
    described = {"schema": {"$ref": f"#/components/schemas/{schema}"}, **content}
    return {"requestBody": {"required": required, "content": {"application/json": described}}}


async def _discard(stream: AsyncIterator[bytes]) -> None:
    """Most clients read no answer before they have sent everything; give them a moment to."""
    with suppress(TimeoutError):
        async with asyncio.timeout(1):
            async for _ in stream:
                pass
