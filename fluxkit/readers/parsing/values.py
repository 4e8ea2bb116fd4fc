"""What a single field holds, and columns of fields as numbers."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Kind = Literal["empty", "missing", "number", "time", "text"]

_WORDS = ("nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf", "-", "--", "---", ".")
MISSING_WORDS = frozenset({"", "NaN", "Inf", "-Inf", "None", *_WORDS, *(word.upper() for word in _WORDS)})
MISSING_NUMBERS = (-6999.0, -7999.0, -9999.0, -9999.9, -9999.99, -99999.0)

_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_NUMBER = re.compile(r"[+\-\u2212]?(\d{1,3}([,. '\xa0\u202f]\d{3})+([.,]\d+)?|\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME = re.compile(
    rf"\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d|\d\d?:\d\d|\d{{8}}[T_ -]\d{{4}}|\d{{4}}[-/ ]\d+[ T]\d\d?:"
    rf"|([a-z]{{3,9}},? )?(\d{{1,4}}[-/. ]*{_MONTH}[-/., ]*\d\d|{_MONTH}[-/. ]+\d\d?[-/, ]+\d\d)",
    re.IGNORECASE,
)
_FRACTION = {mark: re.compile(rf"[+\-\u2212]?[\d,. ']*[{mark}]\d+([eE][+-]?\d+)?") for mark in ".,"}
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")


def kind_of(field: str) -> Kind:
    """What a field, stripped of its spaces and quotes, looks like."""
    if _NUMBER.fullmatch(field):
        return "number"
    if field in MISSING_WORDS:
        return "missing" if field else "empty"
    return "time" if _TIME.match(field) else "text"


def decimal_marks(fields: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that most fields prove, and a field like 1,234 whose comma may be either kind."""
    proofs, doubtful = {".": 0, ",": 0}, None
    for field in fields:
        if _MAY_BE_THOUSANDS.fullmatch(field):
            doubtful = field if "," in field else doubtful
        elif (mark := "," if field.rfind(",") > field.rfind(".") else ".") in field and field.count(mark) == 1:
            proofs[mark] += bool(_FRACTION[mark].fullmatch(field))
    return (max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None), doubtful


def to_numbers(
    column: pa.Array,
    decimal: str = ".",
    missing_words: Iterable[str] = MISSING_WORDS,
    *,
    certain: bool = False,
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A column's numbers, and where it holds something that is neither a number nor marked as missing.

    Only when the decimal mark is `certain` does the other mark in a number like 1,234 part its thousands.
    """
    if not pa.types.is_string(column.type):
        numbers = column.to_numpy(zero_copy_only=False).astype(np.float64, copy=False)
        return numbers, np.zeros(len(column), bool)
    text = pc.utf8_trim_whitespace(column)
    missing = pc.is_in(text, pa.array(list(missing_words), pa.string()))
    text = _without_grouping(pc.replace_substring(text, "\u2212", "-"), decimal, certain)
    if decimal == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    sound = pc.and_not(pc.match_substring_regex(text, _PLAIN_NUMBER), missing)
    numbers = pc.if_else(sound, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return numbers, ~pc.or_(sound, missing).fill_null(True).to_numpy(zero_copy_only=False)


def _without_grouping(text: pa.Array, decimal: str, certain: bool) -> pa.Array:
    """Drop the marks between thousands, but only where they can mean nothing else."""
    other, blanks = "." if decimal == "," else ",", " '\xa0\u202f"
    decimals, marks = rf"([{decimal}]\d+)", blanks + other if certain else blanks
    grouped = rf"^[+-]?[1-9]\d?\d?(([{other}]\d\d\d)+{decimals}|([{marks}]\d\d\d)+{decimals}?)$"
    is_grouped = pc.match_substring_regex(text, grouped)
    if not pc.any(is_grouped).as_py():
        return text
    return pc.if_else(is_grouped, pc.replace_substring_regex(text, f"[{other}{blanks}]", ""), text)


def blank_missing(numbers: NDArray[np.float64], codes: Sequence[float]) -> None:
    """Turn infinities and the codes for a missing value into NaN, in place."""
    if not numbers.size:
        return
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for code in (*codes, -np.inf, np.inf):
        if low <= code <= high:
            numbers[numbers == code] = np.nan


def is_whole(field: str, earlier: Iterable[str]) -> bool:
    """Whether a field that may have been cut is written out as far as any of those above it."""
    if kind_of(field) != "number":
        return len(field) >= max(map(len, earlier), default=len(field) + 1)
    numbers = [other for other in earlier if kind_of(other) == "number"]
    return bool(numbers) and all(_extent(field) >= _extent(other) for other in numbers)


def _extent(number: str) -> tuple[int, int, int]:
    mantissa, _, exponent = number.lower().partition("e")
    whole, _, decimals = mantissa.replace(",", ".").partition(".")
    return len(exponent.lstrip("+-")), len(decimals), 0 if decimals else len(whole.lstrip("+-"))
