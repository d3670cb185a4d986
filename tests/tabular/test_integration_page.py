import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from kynch.measurements.batch_tests import schemas as batch_tests
from kynch.measurements.mappings import UploadQuery
from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.readings.schemas import ReadingsQuery
from kynch.tabular import limits

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "integration.md").read_text()
EXAMPLES = re.findall(r"```sh\n(.*?)```\s+```json\n(.*?)```", PAGE, re.DOTALL)


def part_of(reply, shown):
    """As much of the reply as the page shows."""
    if isinstance(shown, dict):
        return {name: part_of(reply[name], part) for name, part in shown.items()}
    if isinstance(shown, list) and len(shown) == len(reply):
        return list(map(part_of, reply, shown))
    return round(reply, 9) if isinstance(reply, float) else reply


@pytest.mark.skipif(not shutil.which("curl"), reason="the examples use curl")
def test_every_example_gets_the_reply_that_the_page_shows(sqlite_service):
    assert len(EXAMPLES) == PAGE.count("```sh") > 0
    script = "echo\n".join(commands for commands, _ in EXAMPLES)
    ran = subprocess.run(
        ["sh", "-ec", script.replace("http://127.0.0.1:8000", sqlite_service.url)],
        cwd=ROOT,
        env={"PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
        check=True,
    )
    for line, (commands, text) in zip(ran.stdout.splitlines(), EXAMPLES, strict=True):
        shown = json.loads(text)
        assert part_of(json.loads(line), shown) == shown, commands


def test_the_page_lists_every_option():
    section = PAGE.partition("## Questions and options")[2].partition("\n## ")[0]
    cells = re.findall(r"^\| (`[^|]+)", section, re.MULTILINE)
    options = {*UploadQuery.model_fields, *ReadingsQuery.model_fields}
    options |= {*batch_tests.TestsQuery.model_fields}
    assert set(re.findall(r"\w+", " ".join(cells))) == options


def test_the_page_lists_every_quantity_with_its_limits():
    for name, quantity in QUANTITIES.items():
        low, high = (f"{limit:,.3f}".rstrip("0").rstrip(".") for limit in quantity.limits)
        assert re.search(rf"^\| `{name}` .* \| {low} to {high} \|$", PAGE, re.MULTILINE), name


def test_the_page_states_the_limits_that_hold():
    for stated in (
        f"{limits.MAX_ROWS:,} rows, {limits.MAX_COLUMNS:,} columns, {limits.MAX_CELLS:,} cells",
        f"{limits.MAX_UNPACKED_BYTES >> 20} MiB once unpacked",
        f"{limits.MAX_WORKBOOK_MEMORY_BYTES >> 30} GiB of memory",
        f"{limits.MAX_WORKBOOK_SECONDS} s to read",
        f"times | {limits.MAX_SPELLINGS:,} |",
        f"request | {batch_tests.MAX_TESTS_PER_REQUEST:,} |",
    ):
        assert stated in PAGE
