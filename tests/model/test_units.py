from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fluxkit import FluxkitError
from fluxkit.model import units, variables


@pytest.mark.parametrize(
    ("name", "spelling", "logged", "expected"),
    [
        ("TA", "Deg C", 20, 20),
        ("TA", "C", 20, 20),
        ("TA", "°C", 20, 20),
        ("TA", "[K]", 293.15, 20),
        ("TA", "deg F", 68, 20),
        ("TA", "degree_Celsius", 20, 20),
        ("FC", "umolm-2s-1", 3, 3),
        ("FC", "[µmol+1s-1m-2]", 3, 3),
        ("FC", "µmolCO2 m-2 s-1", 3, 3),
        ("FC", "mg/(m^2 s)", 0.044009, 1),
        ("H", "[W+1m-2]", 5, 5),
        ("H", "Wm-2", 5, 5),
        ("H", "W/m²", 5, 5),
        ("USTAR", "ms-1", 0.4, 0.4),
        ("WS", "meters/second", 2, 2),
        ("WS", "mph", 10, 4.4704),
        ("CO2_DENSITY", "mg/m^3", 704.144, 16),
        ("H2O_DENSITY", "g/(m^3)", 9.0075, 500),
        ("H2O", "ppt", 12, 12),
        ("H2O_MIXING_RATIO", "g/kg", 6.2196, 10),
        ("CO2_MIXING_RATIO", "[µmol+1mol_d-1]", 400, 400),
        ("CH4", "ppm", 2, 2000),
        ("N2O_DENSITY", "ug/m3", 44.013, 0.001),
        ("PA", "mbar", 1000, 100),
        ("PA", "KPA", 100, 100),
        ("VPD", "kPa", 1, 10),
        ("RH", "fraction", 0.5, 50),
        ("WD", "[deg_from_north]", 90, 90),
        ("ET", "[mm+1hour-1]", 0.3, 0.3),
        ("ET", "mm/30min", 0.3, 0.6),
        ("ET", "kg m-2 s-1", 1e-4, 0.36),
        ("P", "kg m-2", 2, 2),
        ("P", "in", 1, 25.4),
        ("P", "1/10 mm", 5, 0.5),
        ("TA", "°F", 212, 100),
        ("TA", "*F", 32, 0),
        ("TA", "Â°C", 20, 20),
        ("TA", "0.1 degC", 200, 20),
        ("TA", "0.01 K", 29315, 20),
        ("SWC", "m³/m³", 0.31, 31),
        ("SWC", "frac_v_wtr", 0.31, 31),
        ("WD", "ø", 90, 90),
        ("WD", "radians", 3.14159, 180),
        ("PPFD_IN", "uE", 900, 900),
        ("PPFD_IN", "umols/m2/s", 900, 900),
        ("PPFD_IN", "micromoles per meter^2 per second", 900, 900),
        ("PA", "millibars", 1000, 100),
        ("PA", "in Hg", 29.921, 101.325),
        ("RH", "%RH", 50, 50),
        ("H", "mW/cm2", 5, 50),
        ("H", "W m^{-2}", 5, 5),
        ("CO2", "1e-6", 400, 400),
        ("H2O_MIXING_RATIO", "grams/kilogram", 6.2196, 10),
        ("SPECIFIC_HUMIDITY", "g/kg", 8, 0.008),
        ("FC", "g C m-2 d-1", 1.03775, 1),
        ("FN2O", "ug N2O-N m-2 h-1", 100.85, 1),
        ("TKE", "(m/s)^2", 2, 2),
        ("COV_W_CO2_DENSITY", "mg/(m^2 s)", 44.009, 1),
        ("VAR_CO2_DENSITY", "(mg/m^3)^2", 44.009**2, 1),
        # Differences have no zero point.
        ("T_REPLICA_OFFSET", "Deg C", 0.25, 0.25),
        ("T_SONIC_SIGMA", "C", 0.4, 0.4),
        ("TA_SIGMA", "°F", 1.8, 1),
        ("TA_RANDOM_ERROR", "0.1 degC", 3, 0.3),
        ("VAR_TA", "degF^2", 3.24, 1),
        ("COV_W_T_SONIC", "degF m/s", 1.8, 1),
        ("TA_F", "K", 293.15, 20),
    ],
)
def test_loggers_spellings_convert(name, spelling, logged, expected):
    assert variables.lookup(name).conversion_from(spelling)(logged) == pytest.approx(expected, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("WS", "s/m"),
        ("TA", "m/s"),
        ("CO2", "mg/m3"),
        ("H2O", "g/kg"),
        ("RH", "degrees"),
        ("WD", "%"),
        ("PA", "mV"),
        ("H2O", "%RH"),
        ("H2O", "grams/kilogram"),
        ("SWC", "g/g"),
        ("RH", "mmol/mol"),
        ("SPECIFIC_HUMIDITY", "ppt"),
        ("CO2", "[µmol+1mol_d-1]"),
        ("FC", "mg CH4 m-2 s-1"),
        ("FC", "ug N m-2 h-1"),
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused(name, spelling):
    with pytest.raises(FluxkitError, match="wrong kind"):
        variables.lookup(name).conversion_from(spelling)


@pytest.mark.parametrize("spelling", ["furlongs per smoot", "", "m/", "a" * 5000, "days since 2000-01-01", "m\0s"])
def test_an_unknown_unit_is_refused(spelling):
    with pytest.raises(FluxkitError, match="unknown"):
        units.normalise(spelling)


@pytest.mark.parametrize(
    "spelling",
    ["degC/100", "m/s*10", "2m", "10 m", "30 min", "grade", "degrees_west", "pi", "K @ 273.15", "(m/s", "m)", "m^22"],
)
def test_a_spelling_that_udunits_would_half_read_is_refused(spelling):
    with pytest.raises(FluxkitError, match="unknown"):
        units.normalise(spelling)


@pytest.mark.parametrize(("name", "spelling"), [("COS", "ppt"), ("CH4", "[ppt]"), ("CH4_SIGMA", "( PPT )")])
def test_ppt_of_a_trace_gas_is_not_guessed(name, spelling):
    with pytest.raises(FluxkitError, match="per trillion"):
        variables.lookup(name).conversion_from(spelling)


@settings(deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*"mgsCKF%/()^-123. *", "mol", "deg", "ppt", "0.1 ", "30min", "CO2"]), max_size=8))
def test_any_spelling_converts_or_is_refused(parts):
    for name in ("TA", "FC", "H2O_MIXING_RATIO", "ET"):
        with suppress(FluxkitError):
            assert variables.lookup(name).conversion_from("".join(parts)).scale > 0


@pytest.mark.parametrize(
    ("unit", "value", "si"),
    [
        ("degC", 20, 293.15),
        ("kPa", 1, 1000),
        ("%", 50, 0.5),
        ("umol m-2 s-1", 2, 2e-6),
        ("mm h-1", 3.6, 1e-6),
        ("1", 2, 2),
    ],
)
def test_to_si(unit, value, si):
    assert units.to_si(unit)(value) == pytest.approx(si, rel=1e-9)
