"""A request that has passed validation, ready to be stored."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StoredProblem:
    type: str
    hash: str
    size: int
    document: bytes


@dataclass(frozen=True)
class Submission:
    problem: StoredProblem
    options: str
    initial_solution: bytes | None
    name: str | None
    request_hash: str
