"""Formats that are not read are refused by name. Where no library writes one, its first bytes are simulated."""

import bz2
import gzip
import io
import lzma
import zipfile

import netCDF4
import numpy as np
import pytest
import scipy.io

from fluxkit import FluxkitError, read_table
from tests.support import command, stream, write_recipe

TEXT = b"time,air\n2024-06-01 00:00,5\n2024-06-01 00:30,6\n"
SAMPLES = np.random.default_rng(0).integers(-300, 300, 3000).astype("<i2").tobytes()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def matlab():
    scipy.io.savemat(content := io.BytesIO(), {"air": np.arange(5.0)})
    return content.getvalue()


FILES = {
    "a.xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504), "old Excel"),
    "a.mat": (matlab(), "MATLAB"),
    "a.rds": (gzip.compress(b"X\n\0\0\0\x03\0\x04\x03\x01" + bytes(99)), "R data"),
    "W20241530000.SLT": (SAMPLES, "EddySoft"),
    "slt.zip": (zipped({"a.slt": SAMPLES}), "EddySoft"),
    "a.hobo": (b"HOBO" + SAMPLES, "HOBO"),
    "a.ods": (zipped({"mimetype": "x", "content.xml": "<a/>", "manifest.rdf": "<a/>"}), "OpenDocument"),
    "a.csv.bz2": (bz2.compress(TEXT), "bzip2"),
    "a.csv.xz": (lzma.compress(TEXT), "xz"),
    "a.h5.gz": (gzip.compress(b"\x89HDF\r\n\x1a\n" + bytes(99)), "HDF5 inside an archive"),
}


@pytest.mark.parametrize("format", [None, "csv"])
@pytest.mark.parametrize("name", FILES)
def test_refused_by_name_with_a_remedy(save, name, format):
    content, words = FILES[name]
    with pytest.raises(FluxkitError, match=f"{name}: is .*{words}.*does not read; .+"):
        read_table(save(content, name), format=format)


@pytest.mark.parametrize("name", ["a.xls", "a.slt", "a.mat"])
def test_text_is_read_whatever_its_suffix(save, name):
    assert read_table(save(TEXT, name)).air.values.tolist() == [5, 6]


def test_utf16_text_called_xls_is_read(save):
    assert read_table(save(TEXT.decode().encode("utf-16"), "a.xls")).air.values.tolist() == [5, 6]


@pytest.mark.parametrize("verb", ["inspect", "init", "run"])
def test_grouped_hdf5_is_named_without_noise(tmp_path, verb):
    with netCDF4.Dataset(path := tmp_path / "tower.h5", "w") as root:
        root.createGroup("SITE/dp04").createVariable("flux", "f8")
    recipe = write_recipe(tmp_path, {"data": stream(path.name, ["H"])})
    done = command(verb, recipe if verb == "run" else path, cwd=tmp_path)
    assert done.returncode == 1
    assert "in groups (SITE)" in " ".join(done.stderr.split())
    assert "Warning" not in done.stderr
