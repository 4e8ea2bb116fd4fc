"""What was done, as sentences for a paper. They name only the corrections that these instruments got."""

from collections.abc import Iterator, Sequence
from typing import cast

from fluxkit.engine.inputs import Inputs
from fluxkit.engine.reducing import Reduction
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.planning import (
    has_height,
    is_left_handed,
    lacks_crosswind_correction,
    may_under_read,
)
from fluxkit.methods.eddy_covariance.samples.covariances import Covariances
from fluxkit.model.equipment.sensors import Installation
from fluxkit.model.schema import duration_text


def account(
    options: EddyCovarianceOptions, jobs: Sequence[Reduction], installations: Sequence[Installation], inputs: Inputs
) -> str:
    """It is written before any value is known, so what depends on the data is told with its fallback."""
    reducers = [cast(Covariances, job.reducer) for job in jobs]
    has_heights = any(has_height(job.cell, inputs.site) for job in jobs)
    is_boosted = options.windmaster_correction and any(map(may_under_read, installations))
    has_temperature = any(reducer.has_temperature for reducer in reducers)
    lacks_crosswind = has_temperature and any(map(lacks_crosswind_correction, installations))
    excluded = [f"winds from {start:g} to {stop:g} degrees" for start, stop in options.exclude_sectors]
    excluded += [f"{start:%Y-%m-%d %H:%M} to {stop:%Y-%m-%d %H:%M}" for start, stop in options.exclude_dates]
    sectors = f" in {options.planar_fit_sectors} sectors" * (options.planar_fit_sectors > 1)
    rotation = {
        "double": "The wind was turned by double rotation (Wilczak et al. (2001)).",
        "planar_fit": f"The wind was turned by planar fit{sectors} (Wilczak et al. (2001)), or by double rotation "
        "where too few periods defined a plane.",
        "none": "The wind was not rotated.",
    }
    trend = {
        "block": "the period's mean",
        "linear": "a straight line",
        "running_mean": f"a recursive running mean with a time constant of {duration_text(options.running_mean_time)}",
    }
    analytic = "Spectral losses were corrected after Moncrieff et al. (1997) and Moncrieff et al. (2004)"
    spectral = {
        "moncrieff": f"{analytic}.",
        "ibrom": f"{analytic}, with each analyser's cut-off from measured spectra after Ibrom et al. (2007a), or from "
        "its geometry where too few spectra were clear.",
        "none": "Spectral losses were not corrected.",
    }
    sentences = [
        f"Fluxes were computed by eddy covariance at {1 / reducers[0].interval:g} Hz, at {_stations(installations)}.",
        options.cleaning_account(),
        "The WindMaster's under-reading of w was corrected." * is_boosted,
        "The left-handed sonic's v was reversed." * any(map(is_left_handed, installations)),
        "The R2's sonic temperature was not corrected for crosswind." * lacks_crosswind,
        rotation[options.rotation],
        f"Fluctuations were taken about {trend[options.detrend]}.",
        *_of_scalars(options, reducers),
        "Air pressure was estimated from the altitude." * ("PA" not in inputs),
        spectral[options.spectral_correction if has_heights else "none"],
        "Raw series were screened after Vickers and Mahrt (1997)." * options.raw_tests,
        "Quality classes followed Foken and Wichura (1996) and Mauder and Foken (2004), and random errors "
        "Finkelstein and Sims (2001).",
        "Detection limits followed Langford et al. (2015)." * any(one.scalars for one in reducers),
        "Footprints followed Kljun et al. (2015) or, outside its range, Kormann and Meixner (2001)." * has_heights,
        f"Periods were excluded for {', '.join(excluded)}." * bool(excluded),
    ]
    return " ".join(filter(None, sentences))


def _stations(installations: Sequence[Installation]) -> str:
    named = []
    for one in installations:
        models = [part.model.upper() for part in (one.sonic, *one.analyser) if part and part.model]
        named.append(f"{one.height:g} m" + f" ({', '.join(models)})" * bool(models))
    return ", ".join(dict.fromkeys(named))


def _of_scalars(options: EddyCovarianceOptions, reducers: Sequence[Covariances]) -> Iterator[str]:
    gases = {gas for reducer in reducers for gas in reducer.gases}
    fixed = {name: window.min for name, window in options.lag.items() if window.min == window.max}
    if searched := sorted({gas.name for gas in gases} - set(fixed)):
        learnt = ", in windows learnt from well-mixed periods where there were enough" * options.learn_lags
        yield f"Lags of {' and '.join(searched)} were found from the largest covariance with the vertical wind{learnt}."
        yield (
            "Where that did not stand out from the covariance at distant lags (Wienhold et al. (1995)), the window's "
            "default lag was taken if it had one."
        )
    yield from (f"The lag of {name} was fixed at {lag:g} s." for name, lag in fixed.items())

    has_water = [any(gas.name == "H2O" for gas in one.gases) for one in reducers if one.has_temperature]
    if any(has_water):
        where = "" if all(has_water) else " where that was measured"
        sources = "Schotanus et al. (1983) and van Dijk et al. (2004)"
        yield f"The heat flux was corrected for humidity{where}, after {sources}."
    elif has_water:
        yield "The heat flux is that of sonic temperature, with no correction for humidity."

    if any(gas.measure == "density" for gas in gases):
        yield "Fluxes from densities were corrected after Webb et al. (1980)."
    if any(gas.logged != gas.measure == "mixing_ratio" for gas in gases):
        yield "Mole fractions were converted to dry mixing ratios sample by sample, after Ibrom et al. (2007b)."
    if any(gas.logged == "mixing_ratio" for gas in gases):
        yield "Dry mixing ratios from the analyser needed no correction for density."
