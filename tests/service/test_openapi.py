"""The server keeps to its schema, and the schema does not change unnoticed."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.servers import Deployment

SNAPSHOT = Path(__file__).with_name("openapi.json")
CHECKS = ["not_a_server_error"]
CHECKS += [f"{part}_conformance" for part in ("status_code", "content_type", "response_schema")]


@pytest.fixture(scope="module")
def fuzzed(postgres, tmp_path_factory):
    with Deployment(
        tmp_path_factory.mktemp("fuzzed"), postgres, max_time_limit=10, max_entries=1000
    ) as deployment:
        yield deployment.start()


def test_schemathesis_finds_no_crash_and_no_answer_outside_the_schema(fuzzed):
    jobs = [
        fuzzed.submit(e["problem"], wait=60)["id"]
        for e in fuzzed.http.get("/examples").json().values()
    ]
    # Generated ids would all be 404s, so the routes that read get real jobs too.
    (fuzzed.home / "schemathesis.toml").write_text(
        f'[[operations]]\ninclude-path-regex = "job_id"\nexclude-method = "DELETE"\n'
        f'parameters = {{ job_id = "{jobs[-1]}" }}\n'
    )
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{fuzzed.url}/openapi.json"]
    options = [
        "--checks",
        ",".join(CHECKS),
        "--seed",
        "1",
        "--max-examples",
        "15",
        "--generation-database",
        "none",
    ]
    options += [
        "--phases",
        "examples,coverage,fuzzing",
        "--request-timeout",
        "90",
        "--suppress-health-check",
        "all",
    ]
    ran = subprocess.run(
        [*command, *options], cwd=fuzzed.home, capture_output=True, text=True, timeout=600
    )
    assert ran.returncode == 0, ran.stdout[-8000:] + ran.stderr
    assert "Traceback" not in fuzzed.api.log + fuzzed.worker.log
    assert fuzzed.http.get("/jobs?status=failed").json()["jobs"] == []


def test_the_schema_is_the_committed_one(fuzzed):
    """After a change that only adds: `python -m tests.service.test_openapi`."""
    assert fuzzed.http.get("/openapi.json").json() == json.loads(SNAPSHOT.read_text())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, Deployment(home) as server:
        schema = server.start().http.get("/openapi.json").json()
    SNAPSHOT.write_text(json.dumps(schema, indent=1, sort_keys=True) + "\n")
