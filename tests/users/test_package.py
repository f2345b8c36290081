"""The project installs outside the checkout, and needs no more than it declares."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support.servers import Deployment

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def run(*command, **more):
    ran = subprocess.run(command, capture_output=True, text=True, timeout=600, **more)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as it would be committed."""
    copy = tmp_path_factory.mktemp("source") / "tightbound"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache"))
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in ("init", "add .", "-c commit.gpgsign=false commit --no-verify -m all"):
        run(*git, *step.split(), cwd=copy)
    return copy


def link_dependencies(distribution, site, extras=(), seen=None):
    """Lends the new environment what pip would download, from the one that runs the tests."""
    seen = set() if seen is None else seen
    for needed in map(Requirement, distribution.requires or ()):
        applies = not needed.marker or any(
            needed.marker.evaluate({"extra": e}) for e in ("", *extras)
        )
        if applies and (key := (needed.name, *needed.extras)) not in seen:
            seen.add(key)
            found = metadata.distribution(needed.name)
            assert needed.specifier.contains(found.version, prereleases=True), needed
            for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(found.locate_file(top))
            link_dependencies(found, site, needed.extras, seen)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_serves_and_solves(source, repository, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    home, environment = tmp_path / "home", tmp_path / "environment"
    home.mkdir()
    target = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        [target] = tmp_path.glob("*.whl")
    venv.create(environment, symlinks=True)
    python, command = environment / "bin" / "python", environment / "bin" / "tightbound"
    run(*PIP, "--python", python, "install", "--no-deps", target)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    link_dependencies(next(metadata.distributions(name="tightbound", path=[str(site)])), site)
    assert run(python, "-c", "import app; print(app.__file__)", cwd=home).startswith(str(site))

    with Deployment(home, command=str(command)) as deployment:
        deployment.start()
        for flags in ([], ["--server", deployment.url]):
            plan = ROOT / "examples" / "shop" / "week.xlsx"
            assert json.loads(run(command, "solve", plan, "--json", *flags, cwd=home))["gap"] == 0
        assert re.search("<title>tightbound", deployment.http.get("/").text)
        assert deployment.http.get("/docs").is_success
        for asset in (ROOT / "app" / "web").rglob("*.*"):
            path = asset.relative_to(ROOT / "app").as_posix()
            assert deployment.http.get(f"/{path}").content == asset.read_bytes()
