"""Real masts. Nobody knows their true fluxes, so these hold the results to what the readings themselves demand."""

import numpy as np
import pandas as pd
import pytest

import fluxkit
from tests.support import run, write_recipe


def test_goettingens_fitted_profile_gives_back_its_winds(shared, tmp_path):
    levels = {0.5: "WS_05m", 1: "WS_1m", 2: "WS_2m", 5: "WS_5m", 10: "WS_10m"}
    sensors = [{"height": z, "columns": {"WS": {"column": name, "units": "m/s"}}} for z, name in levels.items()]
    path = next((shared / "data/profile-goettingen").glob("*.gz"))
    mast = {"files": str(path), "time": {"stamp": "start"}, "sensors": sensors}
    steps = {"wind": {"method": "wind_profile", "inputs": "mast", "fit_displacement": False, "period": "10min"}}
    summary = run(write_recipe(tmp_path, {"mast": mast}, steps, {"canopy_height": 0.2}))
    fits = fluxkit.open_campaign(summary.store).results["wind"].squeeze().drop_dims("bnds").to_dataframe()

    logged = pd.read_csv(path, index_col="Date", parse_dates=True)[list(levels.values())]
    windy = logged[(logged > 1).all(axis=1)]
    slope = np.polyfit(np.log(np.array(list(levels)) - 0.134), windy.T, 1)[0]
    assert len(windy) > 5000
    assert fits.USTAR[windy.index][slope > 0].to_numpy() == pytest.approx(0.4 * slope[slope > 0], rel=0.005)
    print(fits.loc[windy.index, ["USTAR", "ROUGHNESS_LENGTH", "WIND_FIT_R2"]].median())


def test_hyytialas_forest_stores_co2_at_dusk_and_gives_it_up_at_dawn(shared, tmp_path):
    folder, heights = shared / "data/profile-hyytiala", [27, 21.6, 16.8, 12.5, 8.8, 5.8, 3.3, 1.5, 0.4]
    gas = {"CO2": {"column": "CO2", "units": "ppm"}}
    streams = {
        "gases": {
            "files": f"{folder}/*_ST_*",
            "switching": {"column": "LEVEL", "flush": "15s"},
            "sensors": [{"height": z, "level": n, "columns": gas} for n, z in enumerate(heights, 1)],
        },
        "air": {"files": f"{folder}/*_BM_*", "sensors": [{"height": 27, "columns": {"TA": "TA_1", "PA": "PA"}}]},
    }
    steps = {name: {"method": name, "inputs": list(streams)[: 1 + n]} for n, name in enumerate(["average", "storage"])}
    summary = run(write_recipe(tmp_path, streams, steps, {"canopy_height": 22.1}))
    results = fluxkit.open_campaign(summary.store).results
    co2, stored = (
        results[step][name].squeeze().groupby("time.hour").mean()
        for step, name in zip(steps, ["CO2", "SC"], strict=True)
    )
    surplus = co2.sel(height=0.4) - co2.sel(height=27)
    print(surplus.values.round(1), stored.values.round(2))
    assert surplus.sel(hour=slice(0, 3)).mean() > 2 * abs(surplus.sel(hour=slice(10, 14)).mean())
    assert stored.sel(hour=slice(19, 23)).mean() > 0.3 > -0.3 > stored.sel(hour=slice(5, 8)).mean()
