"""Runs the commands of docs/examples.md and the code of docs/client.md."""

import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from json import loads
from pathlib import Path

import pytest

from tests.support.servers import COMMAND

ROOT = Path(__file__).parents[2]
DEFAULT_URL = "http://127.0.0.1:8000"
SECTIONS = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8").split("\n## ")[1:]
BY_FOLDER = {re.search(r"examples/(\w+)", section)[1]: section for section in SECTIONS}


def run(command, folder, **environment):
    ran = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran


def follow(name, server, tmp_path):
    """Ties between optimal solutions may fall either way, so the notes and the last line count."""
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    sessions = re.findall(r"```console\n\$ (.*?)\n(.*?)\n```", BY_FOLDER[name], re.DOTALL)
    assert sessions
    for line, shown in sessions:
        program, *words = line.replace(DEFAULT_URL, server.url).split()
        ran = run([{"python": sys.executable, "tightbound": COMMAND}[program], *words], folder)
        assert ran.stderr.splitlines() == re.findall("^tightbound: .*", shown, re.MULTILINE)
        last, expected = (
            text.splitlines()[-1].partition(" in ")[0] for text in (ran.stdout, shown)
        )
        assert last == expected
    return folder


@pytest.mark.parametrize("name", ["trucks", "shop"])
def test_the_commands_print_what_the_page_shows(name, server, tmp_path):
    follow(name, server, tmp_path)


def test_the_shards_run_every_test_once_and_take_as_long_as_planned(server, tmp_path):
    folder = follow("sharding", server, tmp_path)
    durations = loads((folder / ".test_durations").read_text()) | {"test_new.py::test_new": 0}
    sources = defaultdict(str)
    for file, _, name in (test.partition("::") for test in durations):
        sources[file] += f"def {name}(): ...\n"
    for file, source in sources.items():
        (folder / file).write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", "--collect-only", "--rootdir", folder]
    shards = [
        re.findall(
            r"\S+::\S+", run(command, folder, SHARD=n, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1").stdout
        )
        for n in "012"
    ]
    assert sorted(test for shard in shards for test in shard) == sorted(durations)
    assert max(sum(map(durations.get, shard)) for shard in shards) == pytest.approx(114.89)


def test_the_client_page(server, tmp_path):
    page = (ROOT / "docs" / "client.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    ran = run([sys.executable, "-c", code.replace(DEFAULT_URL, server.url)], tmp_path)
    assert ran.stdout.startswith("optimal 6\n")
