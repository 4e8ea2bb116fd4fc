import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fluxkit
from tests.support import SONIC, as_toa5, assert_follows_cf, dataset, run, stream, turbulence, write_recipe


def test_a_run_splits_by_local_month_and_withdraws_what_it_no_longer_writes(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset("2024-05-31T22:00", H=np.arange(8.0), TA=20.0))
    streams, steps = {"slow": stream("a.dat", ["H", "TA"])}, {"best": {"method": "merge", "inputs": "slow"}}
    first = run(write_recipe(tmp_path, streams, steps, {"utc_offset": 2}), report=True)
    table = pd.read_csv(first.output / "best.csv")
    assert table.loc[4, ["start_utc", "start_local", "H [W m-2]"]].tolist() == [
        "2024-05-31 22:00:00",
        "2024-06-01 00:00:00",
        4,
    ]

    publish = {"split": "month", "csv": False, "ameriflux": {"site_id": "US-Xxx", "inputs": ["best", "slow"]}}
    steps["best"]["good_quality"] = 0
    output = run(write_recipe(tmp_path, streams, steps, {"utc_offset": 2}, publish=publish)).output
    upload = "US-Xxx_HH_202405312200_202406010200.csv"
    expected = {"best.2024-05.nc", "best.2024-06.nc", "health.csv", "fluxkit.log", upload}
    assert {path.name for path in output.glob("[!.c]*")} == expected
    june = xr.load_dataset(output / "best.2024-06.nc")
    assert june.H.values.ravel().tolist() == [4, 5, 6, 7]
    assert (june.time_coverage_start, june.time_coverage_end) == ("2024-05-31T22:00:00Z", "2024-06-01T00:00:00Z")
    assert june.geospatial_lat_min == 45
    assert_follows_cf(*output.glob("*.nc"))


def test_no_cell_becomes_a_formula(tmp_path):
    data = dataset(H=[-1.5, 2]).assign_coords(sensor=["=1+1"]).assign(**{"@x": lambda d: d.H})
    with fluxkit.to_csv(data, tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        head, row, _ = csv.reader(file)
    assert (head[-1], row[-3:]) == ("'@x [W m-2]", ["'=1+1", "-1.5", "-1.5"])


def test_fp_in_keeps_the_networks_conventions(tmp_path):
    fluxes = dataset(height=[2, 30], FC=[[1, -8], [np.nan, -9]], TAU=0.2, FC_SSITC_TEST=[[np.nan, 0], [np.nan, 1]])
    filtered = dataset(NEE=[1, 2]).assign_attrs(method="ustar_filter")
    soil = dataset(height=[-0.1, -0.02], TS=[[10, 15], [10, 16]])
    path = fluxkit.to_ameriflux([fluxes, filtered, soil], tmp_path / "a.csv", utc_offset=-8)
    table = pd.read_csv(path)
    assert table.iloc[1].to_dict() == {
        "TIMESTAMP_START": 202405311630,
        "TIMESTAMP_END": 202405311700,
        "FC_1_1_1": -9,
        "FC_1_2_1": -9999,
        "FC_SSITC_TEST_1_1_1": 1,
        "FC_SSITC_TEST_1_2_1": -9999,
        "TAU_1_1_1": -0.2,
        "TAU_1_2_1": -0.2,
        "TS_1_1_1": 16,
        "TS_1_2_1": 10,
    }
    with pytest.raises(fluxkit.FluxkitError, match="utc_offset"):
        fluxkit.to_ameriflux(fluxes, path)


def test_fp_in_reads_back_with_fluxkits_signs(tmp_path):
    fluxkit.to_ameriflux(dataset(FC=[-8, -9], TAU=[0.25, 0.5]), tmp_path / "a.csv", utc_offset=0)
    stored = fluxkit.open_campaign(run(write_recipe(tmp_path, {"table": {"files": "a.csv"}})).store)["table"]
    assert [stored[name].values.ravel().tolist() for name in ("FC", "TAU")] == [[-8, -9], [0.25, 0.5]]


def test_a_run_splits_by_local_year(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset("2024-12-31T23:00", H=np.arange(5.0)))
    streams, steps = {"slow": stream("a.dat", ["H"])}, {"best": {"method": "merge", "inputs": "slow"}}
    output = run(write_recipe(tmp_path, streams, steps, {"utc_offset": 2}, publish={"split": "year"})).output
    assert [xr.load_dataset(output / f"best.{year}.nc").sizes["time"] for year in (2024, 2025)] == [2, 3]


def test_fp_in_takes_no_estimate_for_a_measurement_and_keeps_to_a_limited_run(tmp_path):
    as_toa5(tmp_path / "fast.dat", turbulence((*SONIC, "CO2_DENSITY", "H2O_DENSITY"), periods=3))
    as_toa5(tmp_path / "slow.dat", dataset(TA=[6.0] * 4, RH=80.0))
    streams = {
        "fast": stream("fast.dat", (*SONIC, "CO2_DENSITY", "H2O_DENSITY")),
        "slow": stream("slow.dat", ["TA", "RH"]),
    }
    publish = {"ameriflux": {"site_id": "US-Xxx", "inputs": ["slow", "ec"]}}
    recipe = write_recipe(tmp_path, streams, {"ec": {"method": "eddy_covariance", "inputs": "fast"}}, publish=publish)
    summary = run(recipe, start="2024-06-01 01:00", end="2024-06-01 01:30")
    (row,) = pd.read_csv(summary.exports[0]).to_dict("records")
    assert (row["TA_1_1_1"], row["H_1_1_1"]) == (6, pytest.approx(150, rel=0.1))
    assert "PA_1_1_1" not in row

    ec = fluxkit.open_campaign(summary.store).results["ec"]
    weather = dataset("2024-06-01T01:00", TA=[6.0] * 2)
    assert pd.read_csv(fluxkit.to_ameriflux([ec, weather], tmp_path / "a.csv")).TA_1_1_1.tolist() == [6]


def test_a_csv_has_no_rows_for_sensors_without_values(tmp_path):
    table = pd.read_csv(fluxkit.to_csv(dataset(height=[-0.1, 3], H=[[np.nan, 1], [np.nan] * 2]), tmp_path / "a.csv"))
    assert table["height"].tolist() == [3, 3]


def test_a_run_without_any_flux_says_why(tmp_path):
    as_toa5(tmp_path / "a.dat", turbulence(SONIC, start="2024-06-01T00:15"))
    steps = {"ec": {"method": "eddy_covariance", "inputs": "fast"}}
    warnings = run(write_recipe(tmp_path, {"fast": stream("a.dat", SONIC)}, steps)).warnings
    assert "too_few_samples in H_FLAG; check `period`" in warnings[-1]
