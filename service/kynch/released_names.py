"""Keeps every module importable under the name that it was released with.

An old name gives the very same module object as the new one, so that classes, registries and
patches are shared between a program that uses the old names and Kynch itself.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType

MOVED = {
    "kynch.analyses": "kynch.modelling.analyses",
    "kynch.api": "kynch.platform.http",
    "kynch.api.documents": "kynch.measurements.documents",
    "kynch.api.imports": "kynch.measurements.imports",
    "kynch.api.ingest": "kynch.measurements.ingest",
    "kynch.backups": "kynch.platform.backups",
    "kynch.batch_tests": "kynch.measurements.batch_tests",
    "kynch.calibrations": "kynch.modelling.calibrations",
    "kynch.capacity": "kynch.assessment.capacity",
    "kynch.catalogue": "kynch.wiring.catalogue",
    "kynch.curves": "kynch.assessment.curves",
    "kynch.database": "kynch.platform.database",
    "kynch.database.ledger": "kynch.measurements.ledger",
    "kynch.fits": "kynch.assessment.fits",
    "kynch.jobs": "kynch.platform.jobs",
    "kynch.keys": "kynch.platform.keys",
    "kynch.logs": "kynch.platform.logs",
    "kynch.monitoring": "kynch.platform.monitoring",
    "kynch.monitoring.metrics": "kynch.assessment.metrics",
    "kynch.plants.indices": "kynch.measurements.indices",
    "kynch.processes": "kynch.platform.processes",
    "kynch.processes.server": "kynch.wiring.server",
    "kynch.processes.worker": "kynch.wiring.worker",
    "kynch.readings": "kynch.measurements.readings",
    "kynch.readings.reconcile": "kynch.measurements.reconcile",
    "kynch.simulations": "kynch.modelling.simulations",
    "kynch.size_distributions": "kynch.measurements.size_distributions",
    "kynch.size_distributions.conditions": "kynch.modelling.sludge.flocs",
    "kynch.sludge": "kynch.modelling.sludge",
    "kynch.web.summary": "kynch.assessment.summary",
}
"""Old and new names. A package takes its modules along, unless they have a row of their own."""


def current_name(name: str) -> str:
    """Where the module that was released as `name` is now."""
    if name in MOVED:
        return MOVED[name]
    package, _, module = name.rpartition(".")
    return f"{current_name(package)}.{module}" if package else name


def _left_behind() -> dict[str, str]:
    """`from old_package import module` asks for the module under the package's new name."""
    parts = ((*old.rpartition("."), new) for old, new in MOVED.items())
    return {f"{current_name(package)}.{module}": new for package, _, module, new in parts}


class _Alias:
    """The loader of an old name."""

    def __init__(self, target: ModuleSpec) -> None:
        self._target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # The import system returns whatever it finds under the name afterwards.
        sys.modules[module.__name__] = import_module(self._target.name)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return self._target.loader.get_code(self._target.name)  # type: ignore[no-any-return, union-attr]


class ReleasedNames:
    """The import hook."""

    def __init__(self) -> None:
        self._left_behind = _left_behind()

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith("kynch."):
            return None
        new_name = self._left_behind.get(name) or current_name(name)
        if new_name == name or (target := find_spec(new_name)) is None:
            return None
        is_package = target.submodule_search_locations is not None
        return ModuleSpec(name, _Alias(target), origin=target.origin, is_package=is_package)  # type: ignore[arg-type]
