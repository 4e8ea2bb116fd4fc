import numpy as np
import pytest

from fluxkit.model.equipment.diagnostics import Diagnostic
from fluxkit.model.equipment.instruments import ANALYSERS, SONICS, Analyser, Sonic


@pytest.mark.parametrize(
    ("spelling", "model", "path", "rate"),
    [
        ("R3-50", "r3", 0.125, 50),
        ("Gill R3-100", "r3_100", 0.125, 100),
        ("R3A-100", "r3_100", 0.125, 100),
        ("R3A", "r3_100", 0.125, 100),
        ("HS-50", "hs50", 0.125, 50),
        ("R2", "r2", 0.125, 50),
        ("CSAT3A", "csat3a", 0.115, 60),
        ("CSAT3B", "csat3b", 0.115, 60),
        ("WindMaster™ Pro", "windmaster_pro", 0.125, 40),
        ("Metek USA-1", "usa1", 0.175, 25),
        ("uSonic-3 Class A", "usonic3", 0.138, 50),
        ("R. M. Young 81000VRE", "young81000", 0.15, 40),
        ("81000RE", "young81000", 0.15, 40),
        (81000, "young81000", 0.15, 40),
    ],
)
def test_sonics_as_their_makers_spell_them(spelling, model, path, rate):
    sonic = Sonic(model=spelling)
    assert (sonic.model, *sonic.geometry) == (model, path, 1 / rate)


def test_analysers_as_their_makers_spell_them_and_our_own_names():
    assert [Analyser(model=name).model for name in ("LI-7500DS", "LI-COR LI-7200RS")] == ["li7500", "li7200"]
    assert [Sonic(model=name).model for name in SONICS] == list(SONICS)
    assert [Analyser(model=name).model for name in ANALYSERS] == list(ANALYSERS)
    with pytest.raises(ValueError, match="not a model"):
        Sonic(model="R3-75")


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        ({"preset": "li7700"}, [15, 16, 64, 128, 4096], [32, 256, 512, 1024, 2048, 8192, 16384, 32768]),
        ({"preset": "csat3b"}, [0, 32, 128, 160], [1, 2, 4, 8, 16, 33, 64, 256]),
        ({"preset": "csat3b", "bad_bits": 5}, [0, 128], [32, 160]),
        ({"preset": "irgason"}, [0], [1, 16, 32]),
        ({"preset": "CSAT3A"}, [0], [1, 32]),
        ({"preset": "HS-50"}, [0, 10, 11], [1]),
        ({"preset": "R3-100", "bad_values": 6}, [1, 5], [0, 6]),
        ({"preset": "81000RE"}, [0], [1, 10]),
        ({"preset": "EC155"}, [0, 2], [1]),
    ],
)
def test_presets(rule, good, bad):
    found = Diagnostic(column=1, **rule).bad(np.array([*good, np.nan, *bad], np.float32))
    assert found.tolist() == [False] * (len(good) + 1) + [True] * len(bad)


@pytest.mark.parametrize(
    ("rule", "readings", "said"),
    [
        ({"preset": "csat3b"}, [0, 32, np.nan], ["under 9 V"]),
        ({"preset": "csat3b"}, [160], ["under 9 V", "desiccant"]),
        ({"preset": "csat3b"}, [0, 33, np.nan], []),
        ({"preset": "csat3b", "bad_bits": 5}, [32], []),
        ({"preset": "csat3b"}, [np.nan], []),
        ({"preset": "li7700"}, [30, 4096], ["motor", "thermocouple"]),
        ({"preset": "li7700"}, [15, 128], []),
        ({"preset": "csat3"}, [0] * 99 + [4], ["four flags"]),
        ({"preset": "csat3", "good_values": 0}, [0] * 99 + [4], []),
        ({"preset": "csat3"}, range(64), []),
        ({"min": 3}, [32], []),
    ],
)
def test_notes_tell_of_the_samples_that_are_kept(rule, readings, said):
    notes = list(Diagnostic(column=1, **rule).notes(np.array(readings, float)))
    assert len(notes) == len(said)
    assert all(words in note for words, note in zip(said, notes, strict=True))
