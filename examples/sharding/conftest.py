"""With SHARD=N set, pytest runs only the tests that shards.csv puts on machine N."""

import csv
import os
import zlib

import pytest


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if "SHARD" not in os.environ:
        return
    with open(config.rootpath / "shards.csv", newline="", encoding="utf-8") as file:
        planned = {row["job"]: int(row["machine"]) for row in csv.DictReader(file)}
    shards = max(planned.values()) + 1

    def shard_of(test: str) -> int:
        # A test that is newer than the plan must still run, and on one shard only.
        return planned.get(test, zlib.crc32(test.encode()) % shards)

    items[:] = [item for item in items if shard_of(item.nodeid) == int(os.environ["SHARD"])]
