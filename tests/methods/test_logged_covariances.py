"""Fluxes from a logger's own covariances, on simulated samples."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from fluxkit.synthetic import write_toa5
from fluxkit.workflow.first_steps.drafting import draft_recipe
from tests.support import OPEN_PATH, SITE, dataset, raised, run, turbulence, values

SERIES = OPEN_PATH[:-1]
FLUXES = ("H", "LE", "FC", "USTAR", "TAU", "ET", "MO_LENGTH", "ZL")


@cache
def samples():
    """From a sonic that is turned by 50 degrees and tilted by 7."""
    data, (yaw, tilt) = turbulence(periods=3, interval=0.5), np.radians([50, 7])
    u, v = data.U * np.cos(yaw) - data.V * np.sin(yaw), data.U * np.sin(yaw) + data.V * np.cos(yaw)
    turned = {"U": u * np.cos(tilt) - data.W * np.sin(tilt), "V": v, "W": u * np.sin(tilt) + data.W * np.cos(tilt)}
    return data.assign({name: data[name].copy(data=wind.values) for name, wind in turned.items()})


def logged(**changes):
    rows = {name: values(samples()[name]).reshape(3, -1) for name in OPEN_PATH}
    columns = {name: x.mean(axis=1) for name, x in rows.items()}
    for number, axis in enumerate("UVW"):
        columns[f"{axis}_SIGMA"] = rows[axis].std(axis=1)
        for name in SERIES[number + 1 :]:
            pairs = zip(rows[axis], rows[name], strict=True)
            columns[f"COV_{axis}_{name}"] = [np.cov(a, b, bias=True)[0, 1] for a, b in pairs]
    return dataset(**columns | changes)


def fluxes(table, **options):
    return fluxkit.logged_covariances(table, site=SITE, **options)


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
@pytest.mark.parametrize("rotation", ["double", "none"])
def test_it_gives_what_the_samples_give(rotation):
    plain = {"despike": "none", "spectral_correction": "none", "lag": {"CO2": "0s", "H2O": "0s"}}
    expected = fluxkit.eddy_covariance(samples(), site=SITE, rotation=rotation, **plain)
    result = fluxes(logged(), rotation=rotation)
    for name in FLUXES:
        assert_allclose(values(result[name]), values(expected[name]), rtol=2e-3, err_msg=name)
    assert raised(result.FC_FLAG, "spectral_losses_remain").all()
    assert "spectral losses were not corrected" in result.processing


def test_it_agrees_with_the_papers_formulas_by_mass():
    """Webb et al. (1980) Eqs. 24 and 25 and Schotanus et al. (1983), iterated, in kg and K."""
    temperature, pressure, vapor, carbon = 298.15, 1e5, 0.012, 7e-4
    w_sonic, w_vapor, w_carbon = 0.15, 1e-4, -1e-6
    dry = (pressure - vapor * 461.5 * temperature) / (287.05 * temperature)
    mu, sigma, density, heat = 1.6077, vapor / dry, dry + vapor, w_sonic
    for _ in range(20):
        evaporation = (1 + mu * sigma) * (w_vapor + vapor * heat / temperature)
        heat = (w_sonic - 0.51 * temperature * evaporation * dry / density**2) / (1 + 0.51 * vapor / density)
    uptake = w_carbon + mu * carbon / dry * w_vapor + (1 + mu * sigma) * carbon * heat / temperature

    gases = {"H2O_DENSITY": vapor / 18.015e-6, "COV_W_H2O_DENSITY": w_vapor / 18.015e-6}
    gases |= {"CO2_DENSITY": carbon / 44.01e-6, "COV_W_CO2_DENSITY": w_carbon / 44.01e-6}
    table = dataset(TA=25, T_SONIC=26.6, PA=100, COV_W_T_SONIC=w_sonic, COV_U_W=-0.12, COV_V_W=0.09, **gases)
    result = fluxes(table, rotation="none").isel(time=0)
    assert result.H.item() == pytest.approx((1005 * dry + 1860 * vapor) * heat, rel=3e-3)
    assert result.LE.item() == pytest.approx(2.442e6 * evaporation, rel=2e-3)
    assert result.FC.item() == pytest.approx(uptake / 44.01e-9, rel=2e-3)
    assert result.USTAR.item() == pytest.approx(0.15**0.5)


def test_what_cannot_be_rotated_is_flagged():
    with pytest.warns(FluxkitWarning, match="lacks COV_U_V, so fluxes that need them are not rotated"):
        result = fluxes(logged().drop_vars("COV_U_V"))
    assert raised(result.USTAR_FLAG, "not_rotated").all()
    assert raised(result.ZL_FLAG, "not_rotated").all()
    assert_allclose(result.USTAR, fluxes(logged(), rotation="none").USTAR)
    assert_allclose(result.H, fluxes(logged()).H)
    assert not raised(result.H_FLAG, "not_rotated").any()


def test_gaps_dead_channels_and_few_samples_give_no_flux():
    result = fluxes(logged(COV_W_H2O_DENSITY=[np.nan, 0, 5], W_SAMPLES=3600, CO2_SAMPLES=[3600, 3600, 900]))
    assert raised(result.LE_FLAG, "input_missing").tolist() == [True, False, False]
    assert raised(result.LE_FLAG, "constant_signal").tolist() == [False, True, False]
    assert raised(result.H_FLAG, "not_corrected_for_humidity").tolist() == [True, True, False]
    assert raised(result.FC_FLAG, "correction_terms_missing").tolist() == [True, True, False]
    assert raised(result.FC_FLAG, "too_few_samples").tolist() == [False, False, True]
    assert (result.H.count(), result.LE.count(), result.FC.count()) == (3, 1, 0)


def test_a_closed_path_takes_no_density_terms_and_is_in_doubt():
    table = dataset(TA=25, T_SONIC=25, PA=100, COV_W_T_SONIC=0.2, CO2_MIXING_RATIO=400, COV_W_CO2_MIXING_RATIO=-0.3)
    with pytest.warns(FluxkitWarning, match="a tube's lag and damping"):
        result = fluxes(table, rotation="none")
    assert_allclose(result.FC, -0.3 * 1e5 / (8.3145 * 298.15), rtol=1e-4)
    assert raised(result.FC_FLAG, "tube_losses_remain").all()


def test_it_keeps_to_the_loggers_period_and_doubts_a_short_one():
    table = dataset(step="5min", T_SONIC=[20, 21], COV_W_T_SONIC=0.1)
    with pytest.raises(RecipeError, match="give this step `period: 5min`"):
        fluxes(table, rotation="none")
    assert raised(fluxes(table, rotation="none", period="5min").H_FLAG, "short_record").all()


def test_a_gas_needs_its_mean():
    with pytest.raises(RecipeError, match="the mean CO2_DENSITY at 3 m"):
        fluxes(logged().drop_vars("CO2_DENSITY"))


def test_it_is_lazy_and_the_same_in_chunks(no_computing):
    with no_computing():
        result = fluxes(logged().chunk(time=2))
    xr.testing.assert_allclose(result[list(FLUXES)].compute(), fluxes(logged())[list(FLUXES)])


@pytest.mark.parametrize("spelling", ["cov_{a}_{b}", "{b}_{a}_cov", "{a}{b}_Cov"])
def test_a_campbell_table_runs_from_its_drafted_recipe(tmp_path, spelling):
    table = logged()
    words = dict(zip(SERIES, ["Ux", "Uy", "Uz", "Ts", "CO2", "H2O"], strict=True))
    means = {"T_SONIC": ("C", 1), "CO2_DENSITY": ("mg/m^3", 44.01), "H2O_DENSITY": ("g/m^3", 0.018015)}
    moments = {"T_SONIC": "m C/s", "CO2_DENSITY": "mg/(m^2 s)", "H2O_DENSITY": "g/(m^2 s)"}
    columns = {"press_mean": ("kPa", values(table.PA))}
    for number, name in enumerate(SERIES):
        unit, scale = means.get(name, ("m/s", 1))
        columns[f"{words[name]}_Avg"] = (unit, scale * values(table[name]))
        for axis in "UVW"[:number]:
            column = spelling.format(a=words[axis], b=words[name])
            columns[column] = (moments.get(name, "(m/s)^2"), scale * values(table[f"COV_{axis}_{name}"]))
    columns |= {f"stdev_{words[axis]}": ("m/s", values(table[f"{axis}_SIGMA"])) for axis in "UVW"}
    write_toa5(tmp_path / "flux.dat", table.time.values + np.timedelta64(30, "m"), columns)
    draft = draft_recipe([str(tmp_path / "flux.dat")])
    (recipe := tmp_path / "recipe.yaml").write_text(
        draft.replace("{height: FILL_IN", "{height: 3").replace("FILL_IN", "1")
    )
    result, expected = xr.load_dataset(run(recipe).output / "slow_fluxes.nc"), fluxes(table)
    for name in FLUXES:
        assert_allclose(values(result[name]), values(expected[name]), rtol=2e-3, err_msg=name)
