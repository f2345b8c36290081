"""Where compiled kernels are kept.

Numba notices a change only in a function's own file, and would go on running the old version of a
callee from another. So each module's kernels live in a directory named after a hash of its source
and of all the sources that it imports.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from numba.core import caching

_SOURCES = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from (tightbound[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_JIT = "tightbound.search.jit"


@cache
def cache_root() -> Path:
    """The first usable place; with none, kernels are compiled afresh by every process."""
    chosen = os.environ.get("TIGHTBOUND_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen or platformdirs.user_cache_dir("tightbound")) / "kernels"
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    return root if root.is_dir() else Path(tempfile.mkdtemp(prefix="tightbound-kernels-"))


@cache
def _source(module: str) -> bytes:
    path = _SOURCES.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _imports(module: str) -> frozenset[str]:
    found = set()
    for origin, names in _IMPORT.findall(_source(module)):
        found.add(origin.decode())
        found.update(f"{origin.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names))
    return frozenset(name for name in found if _source(name))


@cache
def source_hash(module: str) -> str:
    reached, pending = set(), [module, _JIT]
    while pending:
        name = pending.pop()
        if name not in reached:
            reached.add(name)
            pending.extend(_imports(name))
    return hashlib.sha256(b"\0".join(map(_source, sorted(reached)))).hexdigest()[:16]


class _Locator:
    """Numba's interface for placing one function's cache files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_root() / f"{self._module}-{source_hash(self._module)}")

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return source_hash(self._module)

    def get_disambiguator(self) -> str:
        return "0"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def holds(self, signature: object, codegen: object) -> bool:
        return self._index_key(signature, codegen) in self._cache_file._load_index()

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # a full or read-only disk costs time, not the answer
            super().save_overload(signature, data)
