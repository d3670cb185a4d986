"""The ranges in pyproject.toml hold at both ends."""

import ast
import os
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = {
    canonicalize_name(requirement.name): requirement
    for requirement in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["opcua"]
    )
}
TESTED = {
    canonicalize_name(name): Version(version)
    for name, _, version in (
        line.partition("==") for line in (ROOT / "constraints.txt").read_text().splitlines()
    )
    if version
}
# These come with a declared library, which chooses their version.
BROUGHT_ALONG = {"pydantic-core", "cryptography"}

TEST_TOOLS = [
    "axe-playwright-python",
    "hypothesis",
    "odfpy",
    "openpyxl",
    "playwright",
    "psutil",
    "pytest",
    "pytest-timeout",
    "xlwt",
]
# Between them these reach every library, and compile every solver.
TESTS_OF_EVERY_LIBRARY = [
    "tests/connect",
    "tests/demo",
    "tests/measurements",
    "tests/modelling",
    "tests/plants",
    "tests/platform/backups",
    "tests/platform/database",
    "tests/platform/http",
    "tests/platform/jobs",
    "tests/platform/monitoring",
    "tests/tabular",
    "tests/web/test_files.py",
]


def test_every_library_that_is_imported_is_declared():
    imported = set()
    for file in (ROOT / "service").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    modules = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names - {"kynch"}
    providers = packages_distributions()
    libraries = {canonicalize_name(name) for module in modules for name in providers[module]}
    assert libraries - REQUIRED.keys() <= BROUGHT_ALONG


def test_the_tested_versions_are_allowed():
    assert [name for name, need in REQUIRED.items() if TESTED[name] not in need.specifier] == []


@pytest.mark.parametrize("name", ["asyncua", "dbos", "fastapi", "numba", "paho-mqtt", "uvicorn"])
def test_a_library_whose_private_parts_are_used_is_capped_at_what_is_tested(name):
    untested = Version(f"{TESTED[name].major}.{TESTED[name].minor + 1}")
    assert untested not in REQUIRED[name].specifier


def at_its_lowest(requirement):
    floors = [each.version for each in requirement.specifier if each.operator == ">="]
    extras = f"[{','.join(requirement.extras)}]" if requirement.extras else ""
    return requirement.name + extras + "".join(f"=={floor}" for floor in floors)


@pytest.mark.long
@pytest.mark.timeout(3600)
def test_kynch_works_at_the_lowest_allowed_versions(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    lowest = [at_its_lowest(r) for r in REQUIRED.values() if not r.marker or r.marker.evaluate()]
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, "--editable", ROOT, *lowest, *TEST_TOOLS], check=True)

    # The description is compared letter by letter with the one from the tested versions.
    chosen = ["-k", "not committed_openapi", "--ignore", "tests/platform/http/test_schemathesis.py"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [python, "-m", "pytest", "-q", "--basetemp", tmp_path / "tests", *chosen]
    subprocess.run([*command, *TESTS_OF_EVERY_LIBRARY], cwd=ROOT, env=environment, check=True)
