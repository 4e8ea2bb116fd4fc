"""No formula hands an input's name or attributes on to its result."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fluxkit.physics import air, boundary_layer, canopy, open_path, similarity
from fluxkit.physics._arrays import formula
from tests.physics.formulas import public_formulas

FORMULAS = {name: one for name, one in public_formulas().items() if not isinstance(one, property)}
#: It gives floats, whatever it is given.
ON_ARRAYS = [name for name in FORMULAS if name != "boundary_layer.fit_shape"]
ALONG_HEIGHT = {"canopy.source_density", "canopy.flux_profile", "conductance.resistance_of_profile"}

LABELS = {"units": "K", "standard_name": "air_temperature", "long_name": "air temperature"}
COORDINATES = {"height": {"units": "m"}, "site": {"long_name": "site"}}
SETTINGS = {
    "surface": "top",
    "self": similarity.DYER,
    "entity": "vapor",
    "order": 3,
    "share": 0.5,
    "source": "heat",
    "target": "co2",
}
MEASURES = {"source": "molar_density", "target": "mass_fraction"}


def labelled(value):
    coords = {"height": ("height", [1.0, 2.0, 4.0], COORDINATES["height"]), "site": ((), "a", COORDINATES["site"])}
    return xr.DataArray(np.full(3, value), coords, "height", name="TA", attrs=LABELS)


def calls(name):
    """Arguments with each one in turn labelled, among floats."""
    parameters = inspect.signature(FORMULAS[name]).parameters
    settings = SETTINGS | MEASURES if name == "concentration.convert" else SETTINGS
    fixed = {key: settings[key] for key in parameters if key in settings}
    numbers = {key: 0.3 + 0.1 * i for i, (key, one) in enumerate(parameters.items()) if one.annotation is air.Values}
    choices = list(numbers)[:1] if name in ALONG_HEIGHT else numbers
    return [fixed | numbers | {key: labelled(numbers[key])} for key in choices]


def results(name, arguments):
    with np.errstate(all="ignore"):
        if "conductances" in arguments:
            result = FORMULAS[name](arguments["conductances"])
        else:
            result = FORMULAS[name](**arguments)
    parts = result if isinstance(result, tuple) else (result,)
    arrays = [part for part in parts if isinstance(part, xr.DataArray)]
    assert arrays
    return arrays


@pytest.mark.parametrize("name", ON_ARRAYS)
def test_results_lose_the_labels_and_coordinates_and_inputs_keep_theirs(name):
    for arguments in calls(name):
        before = {key: one.copy() for key, one in arguments.items() if isinstance(one, xr.DataArray)}
        for result in results(name, arguments):
            assert (result.name, result.attrs) == (None, {})
            assert "site" in result.coords
            assert all(coordinate.attrs == COORDINATES[key] for key, coordinate in result.coords.items())
        assert all(arguments[key].identical(one) for key, one in before.items())


@pytest.mark.parametrize("name", ON_ARRAYS)
def test_lazy_inputs_stay_lazy(name, no_computing):
    lazy = {key: one.chunk() if isinstance(one, xr.DataArray) else one for key, one in calls(name)[0].items()}
    with no_computing():
        for result in results(name, lazy):
            assert result.chunks is not None
            assert (result.name, result.attrs) == (None, {})


@pytest.mark.parametrize("name", sorted(set(ON_ARRAYS) - ALONG_HEIGHT))
def test_a_pandas_series_gives_the_values_that_an_array_gives(name):
    for arguments in calls(name):
        if "conductances" not in arguments:
            columns = {key: one.to_series() if isinstance(one, xr.DataArray) else one for key, one in arguments.items()}
            with np.errstate(all="ignore"):
                result = FORMULAS[name](**columns)
            parts = [part for part in (result if isinstance(result, tuple) else [result]) if np.ndim(part)]
            assert not any(isinstance(part, xr.Dataset) for part in parts)
            np.testing.assert_array_equal(parts, results(name, arguments))


def test_a_gap_in_a_nullable_series_gives_nan():
    wind = canopy.log_wind(0.4, pd.Series([10.5, None]).convert_dtypes(), 2.0, 0.3)
    assert wind.tolist() == pytest.approx([np.log(8.5 / 0.3), np.nan], nan_ok=True)


def test_two_series_meet_by_their_index():
    warming = open_path.li7500_warming("top", pd.Series({1: 280.0, 2: 300.0, 3: 290.0}), pd.Series({2: False, 1: True}))
    expected = [open_path.li7500_warming("top", 280.0, True), open_path.li7500_warming("top", 300.0, False), np.nan]
    assert warming.tolist() == pytest.approx(expected, nan_ok=True)


def test_an_input_that_is_handed_back_is_not_stripped():
    given = labelled(1.0)
    given.encoding["scale_factor"] = 0.01
    result = formula(lambda values: values)(given)
    assert (result.name, result.attrs, result.encoding) == (None, {}, {})
    assert (given.name, given.attrs, given.encoding) == ("TA", LABELS, {"scale_factor": 0.01})


def test_floats_and_plain_arrays_keep_their_kind():
    assert type(air.latent_heat(290.0)) is float
    assert type(air.latent_heat(np.array([290.0]))) is np.ndarray
    assert boundary_layer.fit_shape(labelled(1.0), labelled([0.01, 0.02, 0.03]), 0.1).points == 3


def test_formulas_are_still_plain_functions():
    for name, function in FORMULAS.items():
        assert inspect.isfunction(function)
        assert function.__doc__
        assert f"{function.__module__}.{function.__qualname__}" == f"fluxkit.physics.{name}"
        assert pickle.loads(pickle.dumps(function)) is function
    assert list(inspect.signature(air.air_density).parameters) == ["temperature", "pressure", "vapor_fraction"]
