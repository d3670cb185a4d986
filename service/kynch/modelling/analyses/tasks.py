"""The job that works back from measured profiles to velocities and stresses."""

import numpy as np

from kynch.modelling.analyses.schemas import (
    IsoconcentrationLines,
    IsomassLines,
    ProfileAnalysis,
    ProfileAnalysisRequest,
    StressLaw,
    Table,
)
from kynch.modelling.calibrations.parameters import fitted_parameters, undetermined_warning
from kynch.modelling.calibrations.profiles import mass_warnings
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Task
from kynch.science.arrays import Floats
from kynch.science.batch.inverse import SHARES, Inversion, invert
from kynch.science.batch.inverse_fit import fit_stress_law
from kynch.science.batch.inverse_lines import Profiles, isoconcentration_heights, measured_blanket
from kynch.science.compression import stress_coefficient
from kynch.science.errors import FitError

_DECIMALS = 6
_MOST_DEFAULT_LEVELS = 20
_FEWEST_DEPTHS_IN_BED = 15


def analyse_profiles(request: ProfileAnalysisRequest, task: Task) -> ProfileAnalysis:
    profiles = request.measurements()
    coefficient = stress_coefficient(request.solids_density_kg_m3, request.liquid_density_kg_m3)
    inversion = invert(profiles, request.hindered.to_science(), coefficient, request.gradient_g_l_m)
    task.progress(0.4)
    stress_law, warnings = _stress_law(inversion)
    task.progress(0.8)
    levels = np.array(request.levels_g_l) if request.levels_g_l else _round_levels(profiles)
    return ProfileAnalysis(
        times_min=(60.0 * profiles.times).round(9).tolist(),
        blanket_height_m=measured_blanket(profiles).tolist(),
        critical_g_l=inversion.critical.tolist(),
        isomass=_isomass_lines(inversion),
        isoconcentration=IsoconcentrationLines(
            concentration_g_l=levels.tolist(),
            height_m=_table(isoconcentration_heights(profiles, levels)),
        ),
        stress_law=stress_law,
        warnings=_measurement_warnings(profiles, request.concentration_g_l) + warnings,
    )


PROFILES = JobKind(
    "profile_analysis",
    ProfileAnalysisRequest,
    ProfileAnalysis,
    analyse_profiles,
    series=("times_min", "blanket_height_m", "critical_g_l"),
)

KINDS: list[AnyJobKind] = [PROFILES]


def _stress_law(inversion: Inversion) -> tuple[StressLaw | None, list[str]]:
    try:
        fit = fit_stress_law(inversion)
    except FitError as error:
        return None, [f"α and β were not fitted. {error}"]
    fitted = fitted_parameters(fit.estimate)
    warnings = undetermined_warning(
        fitted.poorly_determined, "Add profiles of the sludge at rest, or use a taller column."
    )
    return StressLaw(**dict(fitted), critical_g_l=_table(fit.critical[None])[0]), warnings


def _isomass_lines(inversion: Inversion) -> IsomassLines:
    # No stress can exceed the weight of all the sludge, so a doubt that large says nothing.
    weight = inversion.rest_stress[-1]
    settled = (inversion.stress_doubt < weight) & (np.abs(inversion.stress) < 3.0 * weight)
    return IsomassLines(
        mass_percent=(100.0 * SHARES).round().tolist(),
        height_m=_table(inversion.heights),
        concentration_g_l=_table(inversion.concentrations),
        velocity_m_h=_table(inversion.velocities),
        stress_pa=_table(np.where(settled, inversion.stress, np.nan)),
        rest_stress_pa=inversion.rest_stress.tolist(),
    )


def _measurement_warnings(profiles: Profiles, concentration: float | None) -> list[str]:
    usual = concentration or float(np.median(profiles.mean_concentrations))
    warnings = mass_warnings(profiles, usual)
    in_bed = profiles.depths.size - profiles.blanket_layers[-1]
    if in_bed < _FEWEST_DEPTHS_IN_BED:
        warnings.append(
            f"Only {in_bed} depths lie in the settled sludge, which blurs Cc and the stress. "
            f"Measure at {_FEWEST_DEPTHS_IN_BED} or more."
        )
    return warnings


def _round_levels(profiles: Profiles) -> Floats:
    highest = float(profiles.values.max())
    steps = np.outer(10.0 ** np.arange(-5, 2), [1.0, 2.0, 5.0]).ravel()
    step = steps[np.searchsorted(steps, highest / _MOST_DEFAULT_LEVELS)]
    return np.asarray(step * np.arange(1, highest // step + 1)).round(9)


def _table(values: Floats) -> Table:
    cells = values.round(_DECIMALS).astype(object)
    cells[~np.isfinite(values)] = None
    return list(cells.tolist())
