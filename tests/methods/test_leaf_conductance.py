import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from fluxkit.synthetic.leaves import REPLICA, simulate_pair
from tests.support import dataset, raised, values

LAYERS = [
    {"bottom": 0, "top": 0.5, "leaf_area_index": 1, "leaf_dimension": 0.05},
    {"bottom": 0.5, "top": 1, "leaf_area_index": 3, "leaf_area": 0.005},
]
SITE = {"altitude": 110, "canopy_height": 1, "foliage": LAYERS}
STEPS = 720 * 3


def pair(conductance=0.02, height=1.0, start="2024-06-01T22:30", **options):
    columns = simulate_pair(np.full(STEPS, conductance), np.linspace(19.9, 20.1, STEPS), **options)
    return dataset(start, "5s", height, **columns)


def leaves(*inputs, **options):
    return fluxkit.leaf_conductance(*inputs, **{"site": SITE, "replica": REPLICA} | options)


def sound(array):
    return values(array.dropna("time"))


@pytest.mark.parametrize("phase", [0, 415, 1310])
def test_any_phase_and_across_midnight(phase):
    result = leaves(pair(phase=phase))
    assert len(sound(result.GB)) >= 5
    assert sound(result.GB) == pytest.approx(0.02, rel=0.015)
    assert sound(result.GB_H2O_MOLAR) == pytest.approx(0.02 * 1.082 * 41.0, rel=0.02)
    assert "both sides per projected area" in result.GB.long_name


@pytest.mark.parametrize("schedule", [None, {"repeat": "1h", "a": ["30min", "45min"], "b": ["0min", "15min"]}])
def test_one_supply(schedule):
    data = pair()
    supply = xr.full_like(data.HEATER_VOLTAGE_A, 2) if schedule else data.HEATER_VOLTAGE_A + data.HEATER_VOLTAGE_B
    data = data.drop_vars(["HEATER_VOLTAGE_A", "HEATER_VOLTAGE_B"]).assign(
        HEATER_VOLTAGE=supply.assign_attrs(units="V")
    )
    assert values(leaves(data, schedule=schedule).GB) == pytest.approx([0.02] * 6, rel=0.015)


def test_phases_that_the_logger_has_averaged():
    table = pair().isel(time=slice(170, None, 180))
    table["time"] = table.time - np.timedelta64(850, "s")
    with pytest.raises(RecipeError, match="averaged: true"):
        leaves(table)
    assert values(leaves(table, averaged=True, period="30min").GB) == pytest.approx([0.02] * 6, rel=0.01)
    cycles = table.isel(time=slice(0, None, 2))
    offsets = (table.T_REPLICA_A - table.T_REPLICA_B).values[1::2]
    cycles["T_REPLICA_OFFSET"] = (cycles.T_REPLICA_A.dims, offsets, {"units": "K"})
    assert values(leaves(cycles).GB) == pytest.approx([0.02] * 6, rel=0.01)


def test_both_sunfleck_filters_count_by_height():
    sun = np.full(STEPS, 0.02)
    sun[360:540] = 0.4  # On A, while B is heated.
    sun[1260:1440] = 0.15  # On A, while both are off.
    data = xr.concat([pair(0.012, 0.25, sun_on_a=sun), pair(0.02)], "height")
    by_range = leaves(data).sel(height=0.25)
    assert np.flatnonzero(raised(by_range.GB_FLAG, "outside_range_of_top_level")).tolist() == [1]
    assert np.isnan(values(by_range.GB)[1])
    both = leaves(data, filters=["range", "offset"])
    assert [list(both[name].values) for name in ("GB_REJECTED_RANGE", "GB_REJECTED_OFFSET", "GB_CYCLES")] == [
        [1, 0],
        [2, 0],
        [6, 6],
    ]


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ({"HEATER_VOLTAGE_A": 0, "HEATER_VOLTAGE_B": 0}, "no_heating_cycle"),
        ({"T_REPLICA_B": np.nan}, "thermocouple_broken"),
        ({"T_REPLICA_B": 1372}, "thermocouple_broken"),
        ({"T_REPLICA_B": 20}, "thermocouple_broken"),
        ({"T_REPLICA_A": np.linspace(20, 21, STEPS), "T_REPLICA_B": np.linspace(20, 21, STEPS)}, "no_warmer_than_twin"),
    ],
)
def test_faults_give_nan_with_their_reason(damage, reason):
    data = pair()
    for name, value in damage.items():
        data[name].values[:, 0, 0] = value
    result = leaves(data)
    assert result.GB.isnull().all()
    assert raised(result.GB_FLAG, reason).all()


@pytest.mark.parametrize(
    ("conductance", "reason"), [(0.05, "beyond_laminar_range"), (0.008, "free_convection_matters")]
)
def test_regimes_are_flagged(conductance, reason):
    assert raised(leaves(pair(conductance)).GB_FLAG, reason).all()


def test_missing_properties_are_named():
    with pytest.raises(RecipeError, match="replicas at 1 m have no properties"):
        leaves(pair(), replica=None)


def test_the_wind_profile_and_the_real_leaves(no_computing):
    def plate(share_above, dimension):
        return 1.15 * 6.68e-3 * (np.exp(-1.5 * share_above) / dimension) ** 0.5

    data = xr.concat([pair(plate(share, 0.1), z) for z, share in ((0.25, 0.875), (0.75, 0.375), (1, 0))], "height")
    with no_computing():
        lazy = leaves(data.chunk(time=500))
    xr.testing.assert_identical(lazy.compute(), leaves(data))
    result = lazy.compute().mean("time")
    assert pytest.approx([1.5, 1], rel=0.03) == [result.WIND_EXTINCTION, result.WS_CANOPY_TOP]
    layers = [plate(0.875, 0.05), plate(0.375, 0.1)]
    assert values(result.GB_FOLIAGE)[:2] == pytest.approx(layers, rel=0.015)
    assert pytest.approx(layers[0] + 3 * layers[1], rel=0.015) == result.GB_CANOPY


def test_any_tower_gets_a_profile_and_foliage_changes_by_date():
    site = SITE | {"foliage": {"2024-05-01": LAYERS[:1], "2024-06-02": LAYERS}}
    weather = dataset("2024-06-01T23:30", WS=[3, 3], TA=20.0)
    with pytest.warns(FluxkitWarning, match="wind_extinction"):
        result = leaves(weather, site=site)
    top = 3 * np.log(0.33 / 0.13) / np.log(2.33 / 0.13)
    assert values(result.WS_CANOPY_TOP) == pytest.approx([top, top])
    assert values(result.WS_FOLIAGE.sel(height=0.25)) == pytest.approx(top * np.exp([-0.75, -1.5 * 0.875]))
    assert list(raised(result.GB_FOLIAGE_FLAG.sel(height=0.75), "no_leaves")) == [True, False]


@pytest.mark.parametrize("averaged", [False, True])
def test_a_stuck_thermocouple_spoils_its_twin_too(averaged):
    data, rng = pair(), np.random.default_rng(0)
    data.T_REPLICA_A.values += np.linspace(0, 12, STEPS).reshape(data.T_REPLICA_A.shape)
    data.T_REPLICA_B.values[:] = rng.normal(20, 0.01, data.T_REPLICA_B.shape)
    if averaged:
        data = data.isel(time=slice(170, None, 180))
        data["time"] = data.time - np.timedelta64(850, "s")
    result = leaves(data, averaged=averaged, period="30min")
    assert result.GB.isnull().all()
    assert raised(result.GB_FLAG, "twin_does_not_respond_to_its_heater").sum() == 3


@pytest.mark.parametrize(("phase", "expected"), [(0, False), (420, True), (-180, True)])
def test_a_schedule_that_misses_the_switching_is_flagged(phase, expected):
    data = pair(phase=phase)
    data = data.drop_vars(["HEATER_VOLTAGE_A", "HEATER_VOLTAGE_B"]).assign(
        HEATER_VOLTAGE=xr.full_like(data.HEATER_VOLTAGE_A, 2)
    )
    result = leaves(data, schedule={"repeat": "1h", "a": ["30min", "45min"], "b": ["0min", "15min"]})
    assert set(raised(result.GB_FLAG, "not_settled")[np.isfinite(values(result.GB))]) == {expected}


def test_replicas_above_the_canopy_stay_out_of_the_extinction():
    within = [pair(0.012, 0.25), pair(0.02, 1.0)]
    expected, result = (leaves(xr.concat(pairs, "height")) for pairs in (within, [*within, pair(0.03, 2.0)]))
    assert sound(result.WIND_EXTINCTION) == pytest.approx(sound(expected.WIND_EXTINCTION))
