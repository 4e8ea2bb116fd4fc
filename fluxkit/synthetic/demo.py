"""A simulated campaign as a user would hold it: logger files, a campaign file and a recipe."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

import numpy as np
import xarray as xr

from fluxkit.synthetic import leaves
from fluxkit.synthetic import summer_day as site
from fluxkit.synthetic.tower import GAS_LAG, write_fast, write_weather
from fluxkit.synthetic.year import write_year

HEIGHTS = (3.0, 5.0, 8.0)

_CAMPAIGN = f"""\
# A simulated summer day over a crop. Nothing here was measured.
attributes:  # published with every result
  title: A simulated summer day over a crop
  source: Simulated by fluxkit demo; not measurements
site:
  name: Simulated crop
  latitude: {site.LATITUDE:g}
  longitude: {site.LONGITUDE:g}
  altitude: {site.ALTITUDE:g}
  utc_offset: {site.UTC_OFFSET}  # hours; the loggers keep local standard time
  canopy_height: {site.CANOPY_HEIGHT:g}
  foliage:
{leaves.foliage_lines()}streams:
"""

_RECIPE = f"""\
# Fluxes from the simulated campaign; the true ones are in truth.csv.
# Change an option and try it: fluxkit run recipe.yaml
campaign: campaign.yaml
period: 30min
steps:
  ec:  # becomes ec.nc
    method: eddy_covariance
    inputs: [fast, weather]  # pressure and air temperature come from the weather station
    lag:  # where to search; the simulated analysers are {GAS_LAG:g} s late
      CO2: {{min: 0s, max: 0.5s}}
      H2O: {{min: 0s, max: 0.5s}}
    spectral_correction: none  # the simulated sensors are ideal, and lose no eddies
    spectra: true
  renewal:  # heat flux from the ramps in the fine wires, calibrated on the sonics
    method: surface_renewal
    inputs: [fast, ec, weather]
    model: chen
    lags: [0.2s, 0.5s, 1s, 2s]
    alpha: ec
  aerodynamic: {{method: aerodynamic, inputs: [weather], heights: [3, 8]}}  # from the profiles alone
  bowen: {{method: bowen_ratio, inputs: [weather], heights: [3, 8]}}
  tracer: {{method: modified_bowen_ratio, inputs: [weather, ec], heights: [3, 8], tracer: H}}
  leaves: {{method: leaf_conductance, inputs: [replicas, weather]}}
  stored: {{method: storage, inputs: [ec, weather]}}  # the simulated fluxes leave it out, so `balance` does too
  balance: {{method: energy_balance, inputs: [ec, weather]}}
  canopy: {{method: big_leaf, inputs: [ec, balance, weather]}}
  carbon: {{method: carbon_efficiency, inputs: [ec, weather]}}
  compared: {{method: compare, inputs: [ec, renewal, bowen], variable: H, reference: ec}}
  best: {{method: merge, inputs: [ec, renewal, bowen], variables: [H, LE]}}  # in order of preference
  courses: {{method: composite, inputs: [ec, weather], variables: [FC, TA]}}
"""


@dataclass(frozen=True)
class Demo:
    """The recipe to run, and the truth on `time` (each period's start, UTC) and `height`."""

    recipe: Path
    truth: xr.Dataset


def write_demo(folder: str | Path, seed: int = 0) -> Demo:
    """Write raw/*.dat, campaign.yaml, recipe.yaml and truth.csv in `folder`, over any of those names."""
    folder = Path(folder)
    raw = folder / "raw"
    raw.mkdir(parents=True, exist_ok=True)
    truth = site.summer_day(HEIGHTS)
    streams = [write_fast(raw, truth, np.random.default_rng(seed)), write_weather(raw, truth)]
    streams.append(leaves.write_leaves(raw, truth, np.random.default_rng(seed)))
    write_year(raw / "TOA5_forest_year.dat", seed)  # For recipes/annual-budget.yaml.
    truth = xr.merge([truth, leaves.true_conductance(truth).rename("GB")], join="outer")
    return write_documents(folder, _CAMPAIGN + indent("".join(streams), "  "), _RECIPE, truth)


def write_documents(folder: Path, campaign: str, recipe: str, truth: xr.Dataset) -> Demo:
    (folder / "campaign.yaml").write_text(campaign, encoding="utf-8")
    (folder / "recipe.yaml").write_text(recipe, encoding="utf-8")
    table = truth.to_dataframe(["time", "height"])
    table.to_csv(folder / "truth.csv", float_format="%.6g", date_format="%Y-%m-%dT%H:%M:%SZ")
    return Demo(folder / "recipe.yaml", truth)
