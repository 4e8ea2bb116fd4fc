"""A formula that cannot hold gives NaN or a clear error, and never a plausible number."""

import numpy as np
import pytest

from fluxkit import FluxkitError
from fluxkit.physics import canopy, conductance, footprint, open_path, ramps


@pytest.mark.parametrize(
    ("formula", "arguments"),
    [
        (footprint.stable_boundary_layer, (0.3, -1e4, 50)),
        (open_path.li7500_warming, ("top", 283.0, np.nan)),
        (open_path.li7500_warming_in_weather, ("top", 283.0, np.nan, 300, 2)),
        (ramps.chen_flux, (-0.01, 0.5, 0.4, 3, np.nan, 0.7)),
        (ramps.microfront_structure_function, (3, 1.0, 1.5, 10, 12.0)),
    ],
)
def test_what_cannot_be_known_is_nan(formula, arguments):
    assert np.isnan(formula(*arguments))


@pytest.mark.parametrize(
    ("formula", "arguments", "remedy"),
    [
        (footprint.kljun, (80, 10, 3, 0.4, 1000), "give 80 % as 0.8"),
        (footprint.kljun, (1, 10, 3, 0.4, 1000), "between 0 and 1"),
        (conductance.convert, (1, "heat", "co2", "stil"), 'did you mean "still"'),
        (conductance.convert, (1, "heat", "vapour"), 'did you mean "vapor"'),
        (canopy.source_density, ([8, 9, 13],), "give `height`"),
        (canopy.flux_profile, ([1, 2],), "give `height`"),
        (canopy.displacement_and_roughness, (20, "conifers"), 'did you mean "conifer"'),
    ],
)
def test_a_slip_is_refused_with_its_remedy(formula, arguments, remedy):
    with pytest.raises(FluxkitError, match=remedy):
        formula(*arguments)


def test_each_of_several_profiles_keeps_its_own_ground_flux():
    for ground in np.array([0, 100]), np.array([[0], [100]]):
        assert canopy.flux_profile(np.ones((2, 2)), ground, [1, 2]).tolist() == [[1, 2], [101, 102]]
