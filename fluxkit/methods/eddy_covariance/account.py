"""What was done, as sentences for a paper. They name only the corrections that these instruments got."""

from collections.abc import Collection, Iterator, Sequence
from typing import cast

from fluxkit.engine.inputs import Inputs
from fluxkit.engine.reducing import Reduction
from fluxkit.methods.eddy_covariance.assessments.choosing import is_earlier_run
from fluxkit.methods.eddy_covariance.checks import has_height
from fluxkit.methods.eddy_covariance.equipment import is_left_handed, lacks_crosswind_correction, may_under_read
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.samples.covariances import Covariances
from fluxkit.model.equipment.sensors import Installation
from fluxkit.model.schema import duration_text


def account(
    options: EddyCovarianceOptions, jobs: Sequence[Reduction], installations: Sequence[Installation], inputs: Inputs
) -> str:
    """It is written before any value is known, so what depends on the data is told with its fallback."""
    reducers = [cast(Covariances, job.reducer) for job in jobs]
    has_heights = any(has_height(job.cell, inputs.site) for job in jobs)
    has_temperature = any(reducer.has_temperature for reducer in reducers)
    excluded = [f"winds from {start:g} to {stop:g} degrees" for start, stop in options.exclude_sectors]
    excluded += [f"{start:%Y-%m-%d %H:%M} to {stop:%Y-%m-%d %H:%M}" for start, stop in options.exclude_dates]
    trend = {
        "block": "the period's mean",
        "linear": "a straight line",
        "running_mean": f"a recursive running mean with a time constant of {duration_text(options.running_mean_time)}",
        "moving_average": f"a centred moving average over {duration_text(options.running_mean_time)}",
    }
    sentences = [
        f"Fluxes were computed by eddy covariance at {1 / reducers[0].interval:g} Hz, at {_stations(installations)}.",
        options.cleaning_account(),
        *_of_sonic(options, installations, has_temperature),
        _of_rotation(options),
        f"Fluctuations were taken about {trend[options.detrend]}.",
        *_of_scalars(options, reducers),
        *_of_density(options, {gas for reducer in reducers for gas in reducer.gases}, installations),
        "Air pressure was estimated from the altitude." if "PA" not in inputs else "",
        *(_of_spectral_losses(options) if has_heights else ["Spectral losses were not corrected."]),
        options.parts_account(),
        "Raw series were screened after Vickers and Mahrt (1997)." if options.raw_tests else "",
        "Quality classes followed Foken and Wichura (1996) and Mauder and Foken (2004), and random errors "
        "Finkelstein and Sims (2001).",
        "Grades from 1 to 9 followed Foken et al. (2004)." if options.quality_grades else "",
        "Detection limits followed Langford et al. (2015)." if any(one.scalars for one in reducers) else "",
    ]
    if has_heights:
        sentences.append("Footprints followed Kljun et al. (2015) or, outside its range, Kormann and Meixner (2001).")
    if excluded:
        sentences.append(f"Periods were excluded for {', '.join(excluded)}.")
    return " ".join(filter(None, sentences))


def _stations(installations: Sequence[Installation]) -> str:
    named = []
    for one in installations:
        models = [part.model.upper() for part in (one.sonic, *one.analyser) if part and part.model]
        named.append(f"{one.height:g} m ({', '.join(models)})" if models else f"{one.height:g} m")
    return ", ".join(dict.fromkeys(named))


def _of_scalars(options: EddyCovarianceOptions, reducers: Sequence[Covariances]) -> Iterator[str]:
    gases = {gas for reducer in reducers for gas in reducer.gases}
    fixed = {name: window.min for name, window in options.lag.items() if window.min == window.max}
    for analyser in {one.logger.stream: one for reducer in reducers for one in reducer.joined}.values():
        offset = f"taken to be {analyser.earliest:g} s ahead"
        if analyser.is_searched:
            offset = "whose offset and drift were found for each day from the covariance with the sonic"
        yield (
            f"Each sample of {', '.join(analyser.reported)} was paired with the wind of its moment. They were "
            f"logged by another clock, {offset}."
        )
    if searched := sorted({gas.name for gas in gases} - {*fixed, *options.lag_from}):
        learnt = ", in windows learnt from well-mixed periods where there were enough" if options.learn_lags else ""
        if options.lags_from:
            learnt = f", in windows {_source(options.lags_from)} where it had any"
        named = " and ".join(searched)
        if options.lag_method == "prewhitening":
            yield f"Lags of {named} were found by prewhitening and a block bootstrap (Vitale et al. (2024)){learnt}."
            yield "An unsure lag gave way to the last accepted one, or else to the window's default."
        else:
            yield f"Lags of {named} were found from the largest covariance with the vertical wind{learnt}."
            yield (
                "Where that did not stand out from the covariance at distant lags (Wienhold et al. (1995)), the "
                "window's default lag was taken if it had one."
            )
    yield from (f"{name} took the lag of {leader}." for name, leader in options.lag_from.items())
    if traces := sorted({gas.name for gas in gases if gas.is_trace}):
        yield f"The steadiness of {' and '.join(traces)} was judged against the flux or its detection limit."
    yield from (f"The lag of {name} was fixed at {lag:g} s." for name, lag in fixed.items())

    has_water = [any(gas.name == "H2O" for gas in one.gases) for one in reducers if one.has_temperature]
    if any(has_water):
        where = "" if all(has_water) else " where that was measured"
        sources = "Schotanus et al. (1983) and van Dijk et al. (2004)"
        yield f"The heat flux was corrected for humidity{where}, after {sources}."
    elif has_water:
        yield "The heat flux is that of sonic temperature, with no correction for humidity."


def _of_density(
    options: EddyCovarianceOptions, gases: set[Gas], installations: Sequence[Installation]
) -> Iterator[str]:
    if not options.density_correction and any(gas.measure != "mixing_ratio" for gas in gases):
        yield "Gas fluxes were not corrected for density."
    elif any(gas.measure == "density" for gas in gases):
        yield "Fluxes from densities were corrected after Webb et al. (1980)."
    if options.surface_heating != "none":
        yield f"The LI-7500's own heat was added by the {options.surface_heating} regressions of Burba et al. (2008)."
    yield from of_open_paths(gases, installations)
    if any(gas.logged != gas.measure == "mixing_ratio" for gas in gases):
        yield "Mole fractions were converted to dry mixing ratios sample by sample, after Ibrom et al. (2007b)."
    if any(gas.logged == "mixing_ratio" for gas in gases):
        yield "Dry mixing ratios from the analyser needed no correction for density."


def of_open_paths(gases: Collection[Gas], installations: Sequence[Installation]) -> Iterator[str]:
    if any(gas.is_from_li7700 for gas in gases):
        yield "The LI-7700's methane took the spectroscopic factors of McDermitt et al. (2011)."
    has_water = any(gas.name == "H2O" for gas in gases)
    if has_water and any(one.analyser_of("H2O").oxygen_sensitivity for one in installations):
        yield "The krypton hygrometer was corrected for oxygen after Tanner et al. (1993)."


def _of_sonic(
    options: EddyCovarianceOptions, installations: Sequence[Installation], has_temperature: bool
) -> Iterator[str]:
    if any(options.wind_offset):
        yield "Offsets of {:g}, {:g} and {:g} m s-1 were taken from u, v and w.".format(*options.wind_offset)
    if options.windmaster_correction and any(map(may_under_read, installations)):
        yield "The WindMaster's under-reading of w was corrected."
    if options.angle_of_attack_correction:
        yield "The WindMaster's wind was corrected for its angle of attack after Nakai and Shimoyama (2012)."
    if any(map(is_left_handed, installations)):
        yield "The left-handed sonic's v was reversed."
    if has_temperature and options.crosswind_correction:
        yield "Sonic temperature was corrected for crosswind after Liu et al. (2001)."
    elif has_temperature and any(map(lacks_crosswind_correction, installations)):
        yield "The R2's sonic temperature was not corrected for crosswind."


def _of_rotation(options: EddyCovarianceOptions) -> str:
    if options.rotation == "none":
        return "The wind was not rotated."
    if options.rotation == "double":
        return "The wind was turned by double rotation (Wilczak et al. (2001))."
    if options.rotation == "triple":
        return (
            "The wind was turned by triple rotation (McMillen (1988)), without the third where it reached 10 degrees."
        )
    if options.planes:
        return (
            f"The wind was turned into planes {_source(options.planes)} (Wilczak et al. (2001)), or by double "
            "rotation outside their sectors."
        )
    sectors = f" in {count} sectors" if (count := len(options.sector_starts)) > 1 else ""
    intercept = "" if options.planar_fit_intercept else " without an offset in w, after van Dijk et al. (2004)"
    return (
        f"The wind was turned by planar fit{sectors} (Wilczak et al. (2001)){intercept}, or by double rotation where "
        "too few periods defined a plane."
    )


def _of_spectral_losses(options: EddyCovarianceOptions) -> Iterator[str]:
    if not options.restores_small_eddies:
        if options.restores_large_eddies:
            yield "Only the spectral losses at low frequencies were corrected, after Moncrieff et al. (2004)."
        else:
            yield "Spectral losses were not corrected."
        return
    if options.spectral_correction == "massman":
        yield "Spectral losses were corrected after Massman (2000) and Massman (2001)."
    elif options.restores_large_eddies:
        yield "Spectral losses were corrected after Moncrieff et al. (1997) and Moncrieff et al. (2004)."
    else:
        yield "Spectral losses were corrected after Moncrieff et al. (1997)."
    if not options.restores_large_eddies:
        yield "Those at low frequencies were left."
    if options.uses_cutoffs:
        method = {"horst": "Horst (1997)", "ibrom": "Ibrom et al. (2007a)", "fratini": "Fratini et al. (2012)"}
        source = _source(options.cutoffs) if options.cutoffs else "fitted to measured spectra (Ibrom et al. (2007a))"
        yield (
            f"Each analyser's own losses followed {method[options.spectral_correction]}, with cut-offs {source}, or "
            "its geometry where it had none."
        )
    if not options.sonic_losses_in_gases:
        yield "The sonic's losses were not added to those of the gases."
    if options.uses_horst_lenschow:
        along = "along and " if options.separation_correction == "horst_lenschow_along_wind" else ""
        yield f"Separation in height and {along}across the wind was corrected after Horst and Lenschow (2009)."
    elif options.separation_correction == "none":
        yield "The separation of the sensors was not corrected."


def _source(given: object) -> str:
    if not isinstance(given, str):
        return "given in the options"
    return "from an earlier run" if is_earlier_run(given) else "from EddyPro's assessment"
