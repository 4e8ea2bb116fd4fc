"""The column `raised_by` of flags.csv, which `fluxkit methods` prints, agrees with the methods' code."""

import ast
from functools import cache

import pytest

from fluxkit import methods
from fluxkit.engine.graph import fingerprints
from fluxkit.model.findings import _REASONS as OF_FINDINGS
from fluxkit.model.flags import REASONS, reasons_raised_by

#: Words in a method's code that it does not raise: it reads them in an input's flag, or they name something else.
ONLY_NAMED = {
    "logged_covariances": "lag_not_significant spikes clock_offset_unknown clock_from_water weak_signal "
    "spectral_factor_unsuited_to_lag water_of_another_analyser calibration_gas",
    "turbulence": "spikes",
    "footprint": "night",
    "surface_renewal": "spikes unsteady_temperature",
    "flux_variance": "spikes",
    "wire_covariance": "spikes",
    "modified_bowen_ratio": "not_corrected_for_humidity",
    "phi_functions": "not_corrected_for_humidity",
    "ustar_filter": "stuck_value_replaced",
    "partitioning": "stuck_value_replaced",
    "totals": "no_nee no_light_response stuck_value stuck_value_replaced",
}


@cache
def named_in(symbol):
    """The reasons that a definition spells out, as a text or as a keyword."""
    module = fingerprints._module(symbol[0])
    nodes = [node for one in (module.definitions.get(symbol[1], ()) if module else ()) for node in ast.walk(one)]
    words = {node.value for node in nodes if isinstance(node, ast.Constant)}
    return (words | {node.arg for node in nodes if isinstance(node, ast.keyword)}) & REASONS.keys()


def reached_from(name):
    reached, waiting = set(), [(methods.BUILT_IN[name], name)]
    while waiting:
        if (symbol := waiting.pop()) not in reached:
            reached.add(symbol)
            waiting += fingerprints._referred_to(symbol, frozenset({"fluxkit"}))
    return reached


@pytest.mark.parametrize("name", methods.BUILT_IN)
def test_a_method_lists_just_the_reasons_that_its_code_can_raise(name):
    named = set().union(*(named_in(one) for one in reached_from(name) if one[0].startswith("fluxkit.methods")))
    expected = named - set(reasons_raised_by("any")) - set(ONLY_NAMED.get(name, "").split())
    assert set(reasons_raised_by(name)) == expected


def test_the_engine_and_the_health_checks_list_theirs():
    reached = set().union(*map(reached_from, methods.BUILT_IN))
    of_engine = set().union(*(named_in(one) for one in reached if one[0].startswith("fluxkit.engine")))
    # The engine only reads `no_such_pair`.
    assert set(reasons_raised_by("any")) == of_engine - {"no_such_pair"}
    assert set(reasons_raised_by("health")) == set(OF_FINDINGS.values())


def test_every_reason_is_raised_by_something():
    raisers = [*methods.BUILT_IN, "any", "health"]
    assert {reason for raiser in raisers for reason in reasons_raised_by(raiser)} == set(REASONS)
