import cf_units
import pytest
from compliance_checker.cf.util import StandardNameTable

from fluxkit import FluxkitError
from fluxkit.model import cf_attributes, variables


def test_every_row_has_a_cf_unit_and_a_real_standard_name():
    official = StandardNameTable()
    for row in variables.TABLE.values():
        unit = cf_units.Unit(row.units)
        assert row.low < row.high, row
        if row.standard_name:
            assert unit.is_convertible(official[row.standard_name].canonical_units), row


def test_no_row_is_at_odds_with_its_own_attributes():
    for row in variables.TABLE.values():
        assert not cf_attributes.misfits(row.name, row.attrs), row
        assert cf_attributes.stated_directions(row.name, row.attrs) <= {cf_attributes.own_direction(row.name)}, row


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("N2O_MIXING_RATIO", "nmol mol-1"),
        ("FN2O", "nmol m-2 s-1"),
        ("ISOPRENE_DENSITY", "mmol m-3"),
        ("COV_W_T_SONIC", "m s-1 K"),
        ("VAR_CO2_DENSITY", "mmol2 m-6"),
        ("CO2_LAG", "s"),
    ],
)
def test_names_that_follow_by_rule(name, unit):
    assert variables.lookup(name).units == unit


@pytest.mark.parametrize(("typo", "meant"), [("T_SONC", "T_SONIC"), ("C02", "CO2"), ("H20", "H2O"), ("ustar", "USTAR")])
def test_a_typo_is_not_taken_for_a_gas(typo, meant):
    with pytest.raises(FluxkitError, match=f'did you mean "{meant}"'):
        variables.lookup(typo)
