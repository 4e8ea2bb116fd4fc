"""A plot's marks are explained, and its labels say what is drawn."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import fluxkit
from fluxkit import FluxkitError, plot
from tests.support import dataset


def axes(**settings):
    return Figure().add_subplot(**settings)


def test_the_legend_explains_hollow_marks():
    middays_only = fluxkit.simulated("forest")
    assert plot.profile(middays_only, "WS", ax=axes()).get_legend_handles_labels()[1] == ["flagged"]


def test_a_short_fingerprint_has_days_across_and_not_hours():
    ax = plot.fingerprint(dataset(H=np.arange(96.0)), "H", ax=axes())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["01 Jun", "02 Jun"]


def test_a_wind_rose_writes_its_shares_clear_of_the_bars():
    ax = plot.wind_rose(dataset(WD=[0, 22, 45, 68], WS=[2, 2, 2, 2]), ax=axes(projection="polar"))
    assert 90 < ax.get_rlabel_position() < 338


def test_a_comparison_names_the_references_that_it_has():
    fluxes = fluxkit.simulated("fluxes")[["H"]]
    compared = fluxkit.compare({"low": fluxes.sel(height=[3]), "high": fluxes.sel(height=[8])})
    with pytest.raises(FluxkitError, match='did you mean "low 3 m main"'):
        plot.comparison(compared, "low 3 m", ax=axes())


def test_sources_are_drawn_for_a_selected_sensor():
    inferred = fluxkit.source_profile(fluxkit.simulated("forest"), layer_tops=[4, 8, 12, 16, 20])
    whole, selected = (plot.sources(one, ax=axes()).lines[-1] for one in (inferred, inferred.sel(sensor="main")))
    np.testing.assert_array_equal(selected.get_xydata(), whole.get_xydata())


def test_two_profiles_on_one_axes_can_be_told_apart():
    ax, weather = axes(), fluxkit.simulated("weather")
    for label, hours in {"day": [10, 14], "night": [0, 4]}.items():
        plot.profile(fluxkit.composite(weather, variables="WS", hours=hours), "WS", label=label, ax=ax)
    assert [one.get_label() for one in ax.containers] == ["day", "night"]
    assert len({one.lines[0].get_color() for one in ax.containers}) == 2


def test_a_composites_own_name_for_a_mean_leads_to_the_variable():
    with pytest.raises(FluxkitError, match=r"own name: .*WS"):
        plot.profile(fluxkit.composite(fluxkit.simulated("weather"), variables="WS"), "WS_PROFILE", ax=axes())
