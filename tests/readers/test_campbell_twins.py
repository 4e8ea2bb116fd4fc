"""Real binary files against the vendor's own conversions of them."""

import numpy as np
import pandas as pd
import pytest

from fluxkit import read_table


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_every_binary_file_matches_its_toa5_twin(shared):
    binaries = sorted((shared / "data/campbell/binary").glob("*.dat"))
    assert len(binaries) > 20
    for path in binaries:
        twins = (shared / "data/campbell/toa5").glob(f"TOA5_{path.stem}[._]*")
        twin = pd.read_csv(next(twins), skiprows=[0, 2, 3], dtype=str, keep_default_na=False, encoding="cp1252")
        ours, types = read_table(path), path.read_bytes().split(b"\r\n")[4].decode("cp1252")
        np.testing.assert_array_equal(ours.time, pd.to_datetime(twin.pop("TIMESTAMP"), format="ISO8601"), path.name)
        assert list(ours) == list(twin)
        for name, text in twin.items():
            if "_TM" in name:
                np.testing.assert_array_equal(ours[name].values.astype("M8[ns]"), text.to_numpy().astype("M8[ns]"))
            elif ours[name].dtype == object:
                assert list(ours[name].values) == list(text), (path.name, name)
            # The vendor's converter misreads the IEEE8 of these TOB1 files.
            elif not ('"IEEE8"' in types and name in ("temp_Avg(3)", "temp(3)")):
                numbers = text.astype(float).replace([np.inf, -np.inf, -9999, -7999], np.nan)
                np.testing.assert_allclose(ours[name], numbers, rtol=6e-7, err_msg=f"{path.name} {name}")
