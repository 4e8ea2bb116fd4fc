"""Formats that people have and fluxkit does not read. Each is refused by its name, with the way to a readable file."""

import re
from pathlib import PurePosixPath

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.lines import wide_encoding

_UNPACK = "unpack it, or pack it as gzip or zip"
_EXPORT = "export its table as CSV or Parquet"
_SAVE = "save it as .xlsx or CSV"

#: By a pattern for the first bytes: what it is, and the remedy.
_BY_CONTENT = {
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls), or an Office file with a password", f"{_SAVE}, without one"),
    rb"MATLAB \d": ("a MATLAB file (.mat)", "write its table with writetable or parquetwrite"),
    rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]": ("an R data file (.rds, .RData)", "write its table with write.csv"),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array (.npy, .npz)", "write it as CSV, with a column of stamps"),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", _EXPORT),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"TDSm": ("a LabVIEW TDMS file", _EXPORT),
    rb"GRIB": ("a GRIB file", "extract the site's series as NetCDF or CSV"),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "convert it to NetCDF or CSV"),
    rb"%PDF-": ("a PDF document", "give the logger's own files"),
    rb"BZh[1-9]1AY": ("packed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("packed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"(?s:.{257})ustar": ("a tar archive", "unpack it"),
}
#: These are read from a plain file.
_IF_PACKED = {
    rb"\x89HDF|CDF[\x01\x02\x05]": ("NetCDF or HDF5 inside an archive", "unpack it"),
    rb"PK\x03\x04|\x1f\x8b": ("an archive or workbook inside an archive", "unpack the outer one"),
}
#: For binary files that have no signature to rely on.
_BY_SUFFIX = {
    ".slt": ("an SLT file of EddySoft or EdiSol", "export it as text with that program"),
    **dict.fromkeys(
        [".hobo", ".hproj", ".dtf"], ("a binary HOBO file", "export it as CSV with HOBOware or HOBOconnect")
    ),
    ".mat": _BY_CONTENT[rb"MATLAB \d"],
    ".xls": ("an old Excel workbook (.xls)", _SAVE),
}
#: Documents that are zips, by a file that they hold.
_BY_MEMBER = {
    "content.xml": ("an OpenDocument file (.ods)", _SAVE),
    "xl/workbook.bin": ("a binary Excel workbook (.xlsb)", _SAVE),
    "word/document.xml": ("a Word document", _EXPORT),
}


def refuse_if_unread(content: Content) -> None:
    """Raises `UnreadableFileError` for a format that is known not to be read."""
    if found := _identified(content):
        raise UnreadableFileError(f"{content.path}: is {found[0]}, which fluxkit does not read; {found[1]}") from None


def _identified(content: Content) -> tuple[str, str] | None:
    if documents := [_BY_MEMBER[member.name] for member in content.members if member.name in _BY_MEMBER]:
        return documents[0]
    try:
        head = content.head()[:4096]
        name = content.member.name if content.is_zip else content.path.name
    except UnreadableFileError:
        return None
    # Text may begin with any word, and loggers save text under any suffix.
    if not re.search(rb"[\0-\x08\x0e-\x19]", head) and not head.startswith(b"%PDF-"):
        return None
    is_packed = not head.startswith(content.magic)
    for pattern, found in (_BY_CONTENT | (_IF_PACKED if is_packed else {})).items():
        if re.match(pattern, head):
            return found
    suffix = PurePosixPath(name.lower().removesuffix(".gz")).suffix
    return None if suffix == ".xls" and wide_encoding(head, None) else _BY_SUFFIX.get(suffix)
