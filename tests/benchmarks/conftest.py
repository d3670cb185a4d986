"""Benchmarks are the `bench_*.py` files. Each records figures, which are listed at the end."""

import pytest

from tests.harness.site import Site

_lines = []


@pytest.fixture(scope="session", autouse=True)
def processes_start_as_a_users_would():
    Site.forks = False


@pytest.fixture
def figure():
    """Record a measured figure. The benchmark fails afterwards if one misses its target."""
    missed = []

    def record(name, value, unit="", *, at_least=None, at_most=None):
        target = ""
        if at_least is not None or at_most is not None:
            met = value >= at_least if at_most is None else value <= at_most
            bound = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
            target = f"  ({bound}: {'met' if met else 'MISSED'})"
            if not met:
                missed.append(name)
        _lines.append(f"{name}: {value:,.4g} {unit}".rstrip() + target)

    yield record
    assert not missed


def pytest_terminal_summary(terminalreporter):
    if _lines:
        terminalreporter.section("figures")
        for line in _lines:
            terminalreporter.write_line(line)
