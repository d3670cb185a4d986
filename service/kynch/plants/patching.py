"""Changing some of a plant's settings, by JSON merge patch (RFC 7396)."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from kynch.plants.schemas import Plant, PlantSettings
from kynch.platform.http.problems import MAX_FAULTS, fault_of, invalid


def patched_settings(plant: Plant, patch: Mapping[str, Any]) -> PlantSettings:
    merged = _merge(plant.model_dump(include=set(PlantSettings.model_fields)), patch)
    try:
        return PlantSettings.model_validate(merged)
    except ValidationError as failure:
        errors = failure.errors()[:MAX_FAULTS]
        raise invalid([fault_of(error, merged, error["loc"]) for error in errors]) from None


def _merge(target: object, patch: object) -> object:
    """A null for a field that the target lacks is kept, so that a misspelt name is refused."""
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(target) if isinstance(target, Mapping) else {}
    for name, value in patch.items():
        if value is None and name in merged:
            del merged[name]
        else:
            merged[name] = _merge(merged.get(name), value)
    return merged
