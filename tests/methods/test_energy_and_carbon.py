import json

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from fluxkit.physics import air, big_leaf
from tests.support import SITE, dataset, raised, run, values, write_recipe

RISE = np.arange(6.0)[:, None]


def test_the_papers_worked_values():
    slope, gamma = air.saturation_slope(300.15), air.psychrometric_constant(300.15, 97e3)
    assert big_leaf.bowen_ratio(100, 20, 50, slope, gamma) == pytest.approx(0.61, abs=0.005)
    assert big_leaf.omega(100, 20, slope, gamma) == pytest.approx(0.46, abs=0.005)
    assert big_leaf.excess_resistance(0.5) == pytest.approx(9.2, abs=0.05)
    # 0.6 mg m-2 s-1 at 16.7 kJ g-1 is 10 W m-2.
    assert big_leaf.photosynthetic_efficiency(-0.6e-6 / 0.044009, 500) == pytest.approx(0.02, rel=0.003)


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_storage_meets_equation_2b():
    kelvin = 273.15 + 10 + RISE
    vapor = (5 + RISE) * 1e-3 / 0.018015 * 8.314462 * kelvin / 1e3
    result = fluxkit.storage(dataset(height=28, TA=kelvin - 273.15, VAPOR_PRESSURE=vapor), site=SITE, biomass=53.75)
    assert values(result.SH)[0] == pytest.approx(19.2, abs=0.1)
    assert values(result.SB) == pytest.approx(86.6, abs=0.01)
    assert values(result.SLE)[0] == pytest.approx(2477 * 28 / 1800, rel=0.001)


def test_storage_integrates_a_profile_across_midnight_and_gaps():
    co2 = 400 + RISE * [6, 4, 0]
    co2[3] = np.nan
    co2[5, 1] = np.nan
    profile = dataset("2024-06-01T23:00", height=[2, 6, 14], CO2=co2, TA=20.0, PA=100.0)
    result = fluxkit.storage(dataset("2024-06-01T23:00", height=10, FC=[3.0] * 6), profile, site=SITE)
    # 2 m of 6, 4 m from 6 to 4, and 4 m from 4 to 2; without the middle level, 8 m from 6 to 2.
    expected = np.array([44, 44, 44, np.nan, 44, 44]) * 41.03 / 1800
    assert values(result.NEE) == pytest.approx(3 + expected, rel=1e-3, nan_ok=True)
    assert list(raised(result.SC_FLAG, "levels_missing")) == [False] * 4 + [True] * 2


@pytest.mark.parametrize("name", ["CO2_MIXING_RATIO", "CO2", "CO2_DENSITY"])
@pytest.mark.parametrize("rise", [0, 3])
def test_co2_storage_is_the_same_however_the_moistening_air_is_reported(name, rise):
    dry, vapor = 400 + rise * RISE, (20 + RISE) / 1000
    moles = 100e3 / (8.314462 * 293.15)
    reported = {"CO2_MIXING_RATIO": dry, "CO2": dry * (1 - vapor), "CO2_DENSITY": dry * (1 - vapor) * moles / 1000}
    data = dataset(height=4, TA=20.0, PA=100.0, H2O=1000 * vapor, **{name: reported[name]})
    expected = 4 * moles * (1 - vapor.ravel()) * rise / 1800
    assert values(fluxkit.storage(data, site=SITE).SC) == pytest.approx(expected, abs=5e-4)


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
@pytest.mark.parametrize("mast_heights", [[3, 12], [4, 12]])
def test_the_humidity_beside_the_co2_is_found_in_any_order_of_inputs(mast_heights):
    vapor = (20 + RISE) / 1000
    analyser = dataset(height=4, CO2=400 * (1 - vapor), H2O=1000 * vapor)
    mast = dataset(height=mast_heights, TA=20.0, PA=100.0, RH=np.where(RISE < 3, np.nan, [50, 60]))
    for inputs in (analyser, mast), (mast, analyser):
        result = fluxkit.storage(*inputs, height=4, site=SITE)
        assert values(result.SC) == pytest.approx(0, abs=5e-4)
        assert not raised(result.SC_FLAG, "dilution_not_corrected").any()
    without = fluxkit.storage(analyser[["CO2"]], mast[["TA", "PA"]], height=4, site=SITE)
    assert raised(without.SC_FLAG, "dilution_not_corrected").all()


def test_moving_a_sensor_stores_nothing():
    temperature = np.where(np.arange(6)[:, None] < 3, [20, np.nan], [np.nan, 15])
    moves = [{"height": 2, "end": "2024-06-01T01:30"}, {"height": 3, "start": "2024-06-01T01:30"}]
    data = dataset(height=[2, 3], TA=temperature).assign_attrs(installations=json.dumps(moves))
    result = fluxkit.storage(data, site=SITE)
    assert (result.SH == 0).all()
    assert not raised(result.SH_FLAG, "levels_missing").any()


@pytest.fixture
def budget():
    net = np.tile(np.linspace(-50, 600, 48), 2)
    windy = np.arange(96) % 2 == 0
    turbulent = np.where(windy, 0.9, 0.6) * (0.964 * net - 10)
    columns = {"USTAR": np.where(windy, 0.6, 0.15), "WD": np.where(windy, 350, 100), "SH": 10.0}
    return dataset("2024-05-31", NETRAD=net, H=0.25 * turbulent, LE=0.75 * turbulent, **columns)


def test_closure_by_class(budget):
    result = fluxkit.energy_balance(budget, site=SITE, soil_heat_fraction=0.036).squeeze()
    assert values(result.CLOSURE_SLOPE_BY_USTAR.dropna("ustar_class")) == pytest.approx([0.6, 0.9])
    assert values(result.CLOSURE_RATIO_BY_SECTOR.sel(sector=["0", "90"])) == pytest.approx([0.9, 0.6])
    assert list(values(result.CLOSURE_N_BY_SEASON)) == [0, 48, 48, 0]
    line = np.polyfit(values(result.AVAILABLE_ENERGY), values(budget.H + budget.LE), 1)
    assert pytest.approx(line) == [result.CLOSURE_SLOPE, result.CLOSURE_INTERCEPT]


@pytest.mark.parametrize("span", ["period", "day"])
def test_adjusted_fluxes_close_at_their_bowen_ratio(budget, span):
    result = fluxkit.energy_balance(budget, site=SITE, soil_heat_fraction=0.036, adjust=span).dropna(
        "time", subset=["H"]
    )
    assert result.sizes["time"] > 80
    assert values(result.H / result.LE) == pytest.approx(1 / 3)
    assert float((result.H + result.LE).sum()) == pytest.approx(float(result.AVAILABLE_ENERGY.sum()))


def canopy(resistance, **changes):
    """Fluxes of a surface whose own temperature balances its energy, found without Penman-Monteith's linearising."""
    from scipy.optimize import brentq

    def fluxes(surface):
        deficit = air.saturation_vapor_pressure(surface) - air.saturation_vapor_pressure(298.15) + 1500
        return 1185 * (surface - 298.15) / 21.24, 1185 / 66.2 * deficit / (21.24 + resistance)

    sensible, latent = fluxes(brentq(lambda surface: sum(fluxes(surface)) - 400, 280, 320))
    columns = {
        "LE": latent,
        "H": sensible,
        "NETRAD": 450,
        "G": 50,
        "TA": 25,
        "VPD": 15,
        "PA": 100,
        "WS": 3,
        "USTAR": 0.5,
    }
    return dataset(**columns | changes)


def test_the_inversion_recovers_a_known_resistance():
    result = fluxkit.big_leaf(canopy(100), stability_correction=False).isel(time=0).squeeze()
    assert pytest.approx([12, 21.24, 1 / 36], rel=0.001) == [result.R_AM, result.R_AV, result.DRAG_COEFFICIENT]
    assert pytest.approx(100, rel=0.03) == result.R_C
    assert pytest.approx(result.BOWEN_RATIO) == result.BOWEN_RATIO_PREDICTED
    latent = result.OMEGA * result.LE_EQUILIBRIUM + (1 - result.OMEGA) * result.LE_IMPOSED
    assert latent == pytest.approx(values(canopy(100).LE)[0])


def test_stability_and_leaves_change_the_aerodynamic_resistance():
    leaves = xr.Dataset({"GB_CANOPY": ("time", [0.1, 0.1], {"units": "m s-1"})}, {"time": canopy(100).time})
    result = fluxkit.big_leaf(canopy(100, ZL=[-1, 1]), leaves=leaves)
    assert values(result.R_AV) == pytest.approx(12 * np.array([17**-0.25, 1]) + 9.24, rel=0.001)


def test_where_the_inversion_means_nothing():
    data = canopy(100, LE=[-5, 50, 2000 / 1.5, 200, 200], SW_IN=[500, 0, 500, 500, 500], P=[0, 0, 0.2, 0, 0])
    result = fluxkit.big_leaf(data, site=SITE, drying_time="30min")
    assert list(np.isnan(values(result.R_C))) == [True, True, True, False, False]
    for period, reason in enumerate(["dew_or_no_evaporation", "night", "negative_resistance", "wet_canopy"]):
        assert raised(result.R_C_FLAG, reason)[period]
    assert values(result.R_C_FLAG)[4] == 0


def test_all_missing_inputs_are_named_with_their_stand_ins():
    with pytest.raises(RecipeError, match=r"(?s)USTAR; an eddy_covariance.*VPD or RH.*G; .*soil_heat_fraction"):
        fluxkit.big_leaf(canopy(100).drop_vars(["USTAR", "VPD", "G"]), site=SITE)


def test_the_light_response_by_class_with_its_errors():
    rng = np.random.default_rng(0)
    light, dry = rng.uniform(20, 900, 2000), np.arange(2000) % 2
    uptake = 0.08 * light / (1 + 0.08 * light / np.where(dry, 20, 40)) - 4 + rng.normal(0, 1, 2000)
    data = dataset(FC=-uptake, SW_IN=light, VPD=np.where(dry, 25, 5), LE=245.4, TA=20.0)
    result = fluxkit.carbon_efficiency(data, site=SITE).squeeze().isel(vpd_class=[0, 2])
    for name, true in {"SATURATION": [40, 20], "SLOPE": 0.08, "RESPIRATION": 4}.items():
        error = result[f"LIGHT_{name}_ERROR_BY_VPD"]
        assert (abs(result[f"LIGHT_{name}_BY_VPD"] - true) < 3 * error).all()
        assert (error < 0.1 * np.array(true)).all()
    assert values(result.CO2_WATER_RATIO) == pytest.approx(uptake * 0.44, rel=0.001)
    assert raised(result.LIGHT_RESPONSE_FLAG_BY_SEASON, "too_few_periods").sum() == 3


def test_a_canopy_that_never_saturates_keeps_its_slope():
    light = np.linspace(20, 900, 100)
    result = fluxkit.carbon_efficiency(dataset(FC=3 - 0.02 * light + np.sin(light) / 10, SW_IN=light))
    assert values(result.LIGHT_SLOPE) == pytest.approx(0.02, rel=0.02)
    assert raised(result.LIGHT_RESPONSE_FLAG, "no_saturation")


@pytest.mark.parametrize("method", ["storage", "energy_balance", "big_leaf", "carbon_efficiency"])
def test_lazy_and_independent_of_chunks(budget, method, no_computing):
    data = budget.merge(dataset("2024-05-31", TA=np.linspace(5, 25, 96), RH=50, WS=3, G=0, FC=-5, SW_IN=300))
    with no_computing():
        lazy = getattr(fluxkit, method)(data.chunk(time=7), site=SITE)
    xr.testing.assert_identical(lazy.compute(), getattr(fluxkit, method)(data, site=SITE))


@pytest.mark.slow
def test_an_ameriflux_year_needs_no_column_list(shared, tmp_path):
    steps = {name: {"method": name, "inputs": "tower"} for name in ("energy_balance", "big_leaf")}
    tower = {"files": str(shared / "data/tables/AMF_US-CRT_BASE-BADM_2-5.zip")}
    results = fluxkit.open_campaign(
        run(write_recipe(tmp_path, {"tower": tower}, steps, {"utc_offset": -5})).store
    ).results
    assert 0.6 < results["energy_balance"].CLOSURE_SLOPE.max() < 1
    assert 30 < results["big_leaf"].R_C.sel(time="2011-08").median() < 150


def test_a_profile_that_stops_low_in_the_column_is_flagged():
    low = dataset(height=[0.5, 2], CO2=400 + np.arange(4.0), TA=20.0)
    with pytest.warns(FluxkitWarning, match="upper half of the column"):
        result = fluxkit.storage(dataset(height=30, FC=[1.0] * 4), low, site=SITE)
    assert raised(result.NEE_FLAG, "upper_half_not_measured").all()


def test_storage_comes_off_another_steps_available_energy_once():
    fluxes, stored = dataset(H=[200.0] * 4, LE=200.0, NETRAD=500.0, G=0.0), dataset(SH=[100.0] * 4)
    without = fluxkit.energy_balance(fluxes, site=SITE)
    once = fluxkit.energy_balance(fluxes, stored, without)
    again = fluxkit.energy_balance(fluxes, stored, once)
    assert [values(one.CLOSURE_RATIO) for one in (without, once, again)] == pytest.approx([0.8, 1, 1])
    assert again.AVAILABLE_ENERGY.comment == "NETRAD - G - SH"


def test_energy_that_cannot_be_right_is_warned_of():
    fluxes, radiation = dataset(height=2, H=[20.0] * 4, LE=20.0), dataset(height=30, NETRAD=[500.0] * 4, G=0.0)
    with pytest.warns(FluxkitWarning, match="within the canopy gets the available energy from above"):
        fluxkit.energy_balance(fluxes, radiation, site=SITE | {"canopy_height": 20})
    with pytest.warns(FluxkitWarning, match="SH has no value"):
        fluxkit.energy_balance(fluxes, radiation, dataset(SH=[np.nan] * 4), site=SITE)


@pytest.mark.parametrize(("canopy_height", "is_within"), [(1, False), (20, True)])
def test_a_big_leaf_seen_from_within_the_canopy_is_flagged(canopy_height, is_within):
    result = fluxkit.big_leaf(canopy(100), site=SITE | {"canopy_height": canopy_height}, stability_correction=False)
    assert raised(result.R_C_FLAG, "within_canopy").tolist() == [is_within] * 2


def dewy_days(days=4):
    """A Penman-Monteith canopy whose leaves gather dew by night. With when they are wet."""
    hour = np.arange(48 * days) / 2 % 24 + 0.25
    sun = 800 * np.cos((hour - 12) * np.pi / 12).clip(min=0)
    energy, deficit, aerodynamic = 0.7 * sun - 45, 20 + 1.6 * sun, 3 / 0.09 + 1.85 / 0.12
    water, latent, wet = 0.0, [], []
    for drive in 110 * energy + 1215 * deficit / aerodynamic:
        wet.append(water > 0)
        latent.append(drive / (110 + 66.5 * (1 + (0 if drive < 0 or water > 0 else 100) / aerodynamic)))
        water = max(0, water - latent[-1] * 1800 / 2.465e6)
    weather = {"TA": 15, "VPD": deficit / 100, "PA": 101, "WS": 3, "USTAR": 0.3, "ZL": 0, "SW_IN": sun}
    return dataset(LE=latent, NETRAD=energy, G=0, **weather), np.array(wet)


@pytest.mark.parametrize("blind_at_night", [False, True])
def test_dew_wets_the_canopy_until_it_has_evaporated(blind_at_night):
    data, wet = dewy_days()
    if blind_at_night:
        data["LE"] = data.LE.where(data.SW_IN > 0)
    result = fluxkit.big_leaf(data, site=SITE)
    assert (wet & np.isfinite(values(result.R_C))).sum() >= 8
    assert list(raised(result.R_C_FLAG, "wet_canopy")) == list(wet)


def test_wetness_does_not_depend_on_where_a_stretch_starts():
    data, _ = dewy_days()
    data.LE[30:] = 0.1
    data["P"] = dataset(P=5.0 * (np.arange(192) == 40)).P
    whole, lazy = (fluxkit.big_leaf(one, site=SITE).R_C_FLAG for one in (data, data.chunk(time=48)))
    # The evening's rain outlasts the drying time, since nothing evaporates.
    assert raised(whole, "wet_canopy")[40:130].all()
    for day in range(4):
        rows = slice(48 * day, 48 * day + 48)
        xr.testing.assert_equal(lazy[rows].compute(), whole[rows])


def test_biomass_is_shared_out_by_height():
    wood = dataset(height=[1, 10], T_BIOMASS=10 + RISE * [1, 3], TA=10.0)
    fluxes = dataset(height=28, FC=[1.0] * 6), dataset(height=[2, 28], H=[0.0] * 6)
    air_column = dataset(height=[1, 20], CO2=[400.0] * 6, TA=10.0)
    inputs = *fluxes, wood.drop_vars("TA"), air_column
    result = fluxkit.storage(*inputs, site=SITE | {"canopy_height": 20}, biomass=18, biomass_specific_heat=3000)
    # 54 kJ m-2 K-1 takes 30 W m-2 to warm by 1 K in a period.
    assert values(result.SB)[2] == pytest.approx([30 * 1 * 2 / 20, 30 * 2])
    assert values(result.NEE)[2] == pytest.approx([np.nan, 1], nan_ok=True)
    with pytest.warns(FluxkitWarning, match="canopy_height"):
        unknown = fluxkit.storage(*inputs, site={"altitude": 0, "utc_offset": 0}, biomass=18)
    assert list(raised(unknown.SB_FLAG, "biomass_share_unknown")[2]) == [True, False]


@pytest.mark.parametrize("known_from", ["installations", "values", "lazy values"])
def test_storage_follows_a_flux_system_that_moves(known_from):
    stands = np.arange(96)[:, None] // 48 == [0, 1]
    fluxes = dataset(height=[3, 4], FC=np.where(stands, 1, np.nan), H=np.where(stands, 50, np.nan))
    if known_from == "installations":
        moves = [{"height": 3, "end": "2024-06-02T00:00"}, {"height": 4, "start": "2024-06-02T00:00"}]
        fluxes.attrs["installations"] = json.dumps(moves)
    profile = dataset(height=[1, 4], TA=10 + np.arange(96) / 10, CO2=400.0)
    inputs = fluxes.chunk() if known_from == "lazy values" else fluxes, profile
    result = fluxkit.storage(*inputs, site={"altitude": 0, "utc_offset": 0}, biomass=5)
    for name in ("SH", "SC", "SB", "NEE"):
        assert (np.isfinite(values(result[name])) == stands).all()
    assert not raised(result.SB_FLAG, "biomass_share_unknown").any()
    total = values(fluxkit.totals(result, variables="NEE", stuck_periods=None).compute().NEE_ANNUAL_PARTIAL)
    assert total[np.isfinite(total)] == pytest.approx([2 * 86_400 * 12.011e-6], rel=1e-3)
