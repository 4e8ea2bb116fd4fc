import pytest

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
    ],
)
def test_loggers_spellings_convert(name, spelling, logged, expected):
    assert variables.lookup(name).conversion_from(spelling)(logged) == pytest.approx(expected, rel=1e-4)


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
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused(name, spelling):
    with pytest.raises(FluxkitError, match="wrong kind"):
        variables.lookup(name).conversion_from(spelling)


@pytest.mark.parametrize("spelling", ["furlongs per smoot", "", "m/", "a" * 5000, "days since 2000-01-01", "m\0s"])
def test_an_unknown_unit_is_refused(spelling):
    with pytest.raises(FluxkitError, match="unknown"):
        units.normalise(spelling)


def test_ppt_of_a_trace_gas_is_not_guessed():
    with pytest.raises(FluxkitError, match="per trillion"):
        variables.lookup("COS").conversion_from("ppt")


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
