"""What the attributes of a simulated NetCDF file or Dataset say is used, or a warning says that it was not."""

import re

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit import FluxkitError
from fluxkit.errors import collected_warnings
from tests.support import run, values, write_recipe

TIME = pd.date_range("2024-06-01", periods=48, freq="30min")
NET = 600 * np.clip(np.sin(np.pi * (np.arange(48) / 2 - 6) / 12), 0, None) - 40
RAMP = np.linspace(10, 20, 48)
UPWARD_G = {"units": "W m-2", "standard_name": "upward_heat_flux_at_ground_level_in_soil"}
UPWARD_LE = {"units": "W m-2", "standard_name": "surface_upward_latent_heat_flux"}
CARBON = {"units": "kg m-2 s-1", "standard_name": "surface_downward_mass_flux_of_carbon_dioxide_expressed_as_carbon"}


def ingested(folder, name, logged, attrs, sensor=None, others=None, **source):
    xr.Dataset({"x": ("time", logged, attrs), **(others or {})}, {"time": TIME}).to_netcdf(folder / "a.nc")
    sensors = [{"height": 2, "columns": {name: {"column": "x", **source}}, **(sensor or {})}]
    stream = {"files": "a.nc", "time": {"stamp": "start", "utc_offset": 0}, "sensors": sensors}
    said = str(run(write_recipe(folder, {"data": stream})))
    return values(fluxkit.open_campaign(folder / "out/campaign.zarr")["data"][name]), said


def averaged(data):
    with collected_warnings() as said:
        return fluxkit.average(data, site={"utc_offset": 0}).compute(), " ".join(said)


def table(**series):
    return xr.Dataset({name: ("time", *one) for name, one in series.items()}, {"time": TIME})


@pytest.mark.parametrize(
    ("name", "logged", "attrs", "source", "right"),
    [
        ("G", -RAMP, UPWARD_G, {}, RAMP),
        ("G", -RAMP, UPWARD_G, {"scale": -1}, RAMP),
        ("G", -RAMP, UPWARD_G, {"scale": 2, "offset": 1}, 2 * RAMP - 1),
        ("LE", RAMP, UPWARD_LE, {}, RAMP),
        ("H", -RAMP, {"units": "W m-2", "positive": "down"}, {}, RAMP),
        ("H", -RAMP, {"units": "W m-2", "long_name": "heat flux (positive downwards)"}, {}, RAMP),
        ("H_RANDOM_ERROR", RAMP, {"units": "W m-2", "positive": "down"}, {}, RAMP),
        ("TS", RAMP, {"units": "degC", "positive": "down"}, {}, RAMP),
        ("WD", RAMP + 180, {"units": "degree", "standard_name": "wind_to_direction"}, {}, RAMP),
        ("WD", RAMP + 180, {"units": "degree", "standard_name": "wind_to_direction"}, {"offset": -180}, RAMP),
        ("NEE", RAMP * 12.011e-9, CARBON, {}, -RAMP),
        ("H2O_MIXING_RATIO", RAMP * 0.62196e-3, {"units": "1", "standard_name": "humidity_mixing_ratio"}, {}, RAMP),
    ],
)
def test_what_a_file_says_is_applied_once(tmp_path, name, logged, attrs, source, right):
    got, said = ingested(tmp_path, name, logged, attrs, **source)
    assert_allclose(got, right, rtol=1e-4)
    assert 'column "x"' not in said


@pytest.mark.parametrize(
    ("name", "attrs", "source", "words"),
    [
        ("H", UPWARD_LE, {}, "standard_name surface_upward_latent_heat_flux"),
        ("TA", {"units": "degC", "standard_name": "dew_point_temperature"}, {}, "dew_point"),
        ("TA", {"units": "degC", "units_metadata": "temperature: difference"}, {}, "difference"),
        ("WS", {"units": "m/s", "cell_methods": "area: mean time: maximum (interval: 1 s)"}, {}, "maximum"),
        ("LE", UPWARD_LE | {"positive": "down"}, {}, "both up and down"),
        ("LE", UPWARD_LE, {"scale": -1}, "the recipe turns it"),
    ],
)
def test_what_is_not_used_is_noted(tmp_path, name, attrs, source, words):
    got, said = ingested(tmp_path, name, RAMP, attrs, **source)
    assert_allclose(got, RAMP * source.get("scale", 1), rtol=1e-6)
    assert words in said


def test_a_stated_unit_that_forgets_the_carbon_gives_a_remedy(tmp_path):
    given = ("NEE", RAMP * 12.011e-9, CARBON)
    remedy = yaml.safe_load(re.search(r"`(units: .*?)`", ingested(tmp_path, *given, units="kg/m2/s")[1])[1])
    assert_allclose(ingested(tmp_path, *given, **remedy)[0], -RAMP, rtol=1e-4)


def test_a_valid_range_that_belies_the_sign_gives_a_remedy(tmp_path):
    attrs = UPWARD_LE | {"valid_min": -1000.0, "valid_max": 200.0}
    remedy = yaml.safe_load(re.search(r"`(LE: .*?)`", ingested(tmp_path, "LE", -RAMP, attrs)[1])[1])
    got, said = ingested(tmp_path, "LE", -RAMP, attrs, **remedy["LE"])
    assert_allclose(got, RAMP, rtol=1e-6)
    assert 'column "x"' not in said


def test_a_quality_flag_that_is_not_applied_gives_a_remedy(tmp_path):
    flag = ("time", np.where(np.arange(48) == 5, 4, 1), {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"})
    given = ("TA", RAMP, {"units": "degC", "ancillary_variables": "qc"})
    said = ingested(tmp_path, *given, others={"qc": flag})[1]
    remedy = yaml.safe_load(re.search(r"`(diagnostics: .*?)`", said)[1])
    got, said = ingested(tmp_path, *given, sensor=remedy, others={"qc": flag})
    assert np.flatnonzero(np.isnan(got)).tolist() == [5]
    assert "flags values" not in said


def netcdf(path, units="minutes since 2024-06-01 12:00:00 UTC", **attrs):
    file = netCDF4.Dataset(path, "w")
    file.createDimension("time", 4)
    time = file.createVariable("time", "f8", ("time",))
    time.setncatts({"units": units, **attrs})
    time[:] = [0, 30, 60, 90]
    return file


@pytest.mark.parametrize(
    ("zone", "utc"),
    [
        ("Z", "12:00"),
        (" 0:00", "12:00"),
        (" -6:00", "18:00"),
        (" +0530", "06:30"),
        (" UTC+1", "11:00"),
        ("-06", "18:00"),
    ],
)
def test_a_zone_in_the_units_of_time(tmp_path, zone, utc):
    netcdf(tmp_path / "a.nc", f"minutes since 2024-06-01 12:00:00{zone}").close()
    with collected_warnings() as said:
        time = fluxkit.read_table(tmp_path / "a.nc").time
    assert (time.values[0], time.utc_offset, said) == (np.datetime64(f"2024-06-01T{utc}"), 0, [])


def test_a_zone_that_the_stream_repeats_or_must_give(tmp_path):
    for zone in ("+02:00", "CST"):
        netcdf(tmp_path / "a.nc", f"minutes since 2024-06-01 12:00:00 {zone}").close()
        time = fluxkit.read_table(tmp_path / "a.nc", time={"utc_offset": 2}).time
        assert time.values[0] == np.datetime64("2024-06-01T12:00")
    with pytest.raises(FluxkitError, match=r"CST.*time\.utc_offset"):
        fluxkit.read_table(tmp_path / "a.nc")


def test_a_model_calendar_is_named(tmp_path):
    netcdf(tmp_path / "a.nc", calendar="noleap").close()
    with pytest.raises(FluxkitError, match="noleap calendar"):
        fluxkit.read_table(tmp_path / "a.nc")


def test_packed_values_outside_their_range_or_never_written_are_gaps(tmp_path):
    with netcdf(tmp_path / "a.nc") as file:
        for name, attrs in {"a": {}, "b": {"valid_range": np.int16([0, 100])}, "c": {"valid_max": 21.0}}.items():
            series = file.createVariable(name, "i2", ("time",))
            series[:3] = [0, 100, 101]
            series.setncatts({"scale_factor": 0.01, "add_offset": 20.0, **attrs})
    data = fluxkit.read_table(tmp_path / "a.nc")
    assert_allclose(data.to_array(), [[20, 21, 21.01, np.nan], [20, 21, np.nan, np.nan], [20, 21, np.nan, np.nan]])


def test_a_difference_in_a_dataset_takes_no_zero_point():
    result, _ = averaged(table(T_SONIC_SIGMA=(RAMP / 10, {"units": "degC"}), T_REPLICA_OFFSET=(RAMP, {"units": "°F"})))
    assert_allclose([values(result.T_SONIC_SIGMA), values(result.T_REPLICA_OFFSET)], [RAMP / 10, RAMP / 1.8], rtol=1e-6)


@pytest.mark.parametrize(("sign", "words"), [(-1, ""), (1, "turned already")])
def test_the_radiation_shows_whether_a_dataset_was_turned_already(sign, words):
    result, said = averaged(table(G=(sign * NET / 10, UPWARD_G), NETRAD=(NET, {"units": "W m-2"})))
    assert_allclose(values(result.G), NET / 10, rtol=1e-6)
    assert words in said
    assert bool(said) == bool(words)


@pytest.mark.parametrize("chunks", [None, 24])
def test_without_radiation_a_dataset_is_turned_with_a_warning(chunks):
    data = table(G=(np.where(np.arange(48) == 3, -9999, -RAMP), UPWARD_G))
    result, said = averaged(data.chunk(time=chunks) if chunks else data)
    assert_allclose(values(result.G), np.where(np.arange(48) == 3, np.nan, RAMP), rtol=1e-6)
    assert "so it is turned" in said
    assert (data.G.attrs, float(data.G[0])) == (UPWARD_G, -10)


def test_read_table_passes_the_sign_on(tmp_path):
    table(G=(-RAMP, UPWARD_G)).to_netcdf(tmp_path / "a.nc")
    data = fluxkit.read_table(tmp_path / "a.nc", time={"utc_offset": 0, "stamp": "start"})
    assert_allclose(values(averaged(data)[0].G), RAMP, rtol=1e-6)


def test_a_dataset_that_is_packed_and_stamped_at_the_end():
    attrs = {"units": "degC", "scale_factor": 0.1, "_FillValue": -1}
    data = table(TA=(np.int16([-1, *range(100, 147)]), attrs))
    data["edges"] = ("time", "two"), np.stack([TIME - TIME.freq, TIME], axis=1)
    data["time"].attrs["bounds"] = "edges"
    result, _ = averaged(data)
    assert_array_equal(result.time, TIME - TIME.freq)
    assert_allclose(values(result.TA)[:2], [np.nan, 10], rtol=1e-6)


@pytest.mark.parametrize(
    ("attrs", "words"),
    [
        ({"standard_name": "soil_temperature"}, "soil_temperature"),
        ({"valid_max": 15}, "valid range"),
        ({"ancillary_variables": "qc"}, "qc in input is not applied"),
    ],
)
def test_what_is_not_used_of_a_dataset_is_warned_of(attrs, words):
    data = table(TA=(RAMP, {"units": "degC", **attrs}), qc=(np.arange(48) % 2, {"flag_method": "bit"}))
    assert words in averaged(data)[1]
