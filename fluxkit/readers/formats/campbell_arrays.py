"""Array-based Campbell loggers (CR10X, 21X): no header, and rows of several arrays, each led by its id."""

import re
from collections import Counter
from collections.abc import Iterator

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.formats.delimited import text_table
from fluxkit.readers.options import TIME_PARTS, ReadOptions
from fluxkit.readers.parsing.content import Content, Rewritten
from fluxkit.readers.parsing.dialect import Dialect
from fluxkit.readers.parsing.header import Header
from fluxkit.readers.parsing.lines import Text, opening
from fluxkit.readers.table import Table

_YEAR, _DAY, _HHMM = r"(?:19[7-9]\d|20\d\d)", r"(?:[1-9]\d?|[12]\d\d|3[0-6]\d)", r"(?:(?:1?\d|2[0-4])[0-5]\d|[1-5]?\d)"
# A spreadsheet may have changed the commas and added quotes.
_NEXT = r'"? *[,;\t] *"?'
_ROW = re.compile(rf'"?([1-9]\d{{0,2}}){_NEXT}(?:({_YEAR}){_NEXT})?{_DAY}{_NEXT}{_HHMM}{_NEXT}')
_ID = re.compile(rb'[\s"]*(\d{1,3})"? *([,;\t])')
_MOST_ARRAYS = 20


def recognises(content: Content) -> bool:
    lines = [line.strip() for line in opening(content).splitlines()[:200] if line.strip()]
    rows = [row for line in lines if (row := _ROW.match(line))]
    ids = {int(row[1]) for row in rows}
    # Ids are 100 times the program's table plus an instruction's place; a column that counts rows is none.
    are_ids = len(ids) <= min(_MOST_ARRAYS, len(rows) / 2 + 1) and all(row[2] or int(row[1]) > 100 for row in rows)
    return are_ids and len(rows) > len(lines) / 2 and not re.search("[a-zA-Z]", lines[0].upper().replace("NAN", ""))


def open_arrays(content: Content, options: ReadOptions) -> Table:
    """The rows of one array: the one that `array` names, else the commonest."""
    whole = Text(content, options.encoding)
    opening_ids = Counter(int(found[1]) for line in whole.head if (found := _ID.match(line)))
    if not opening_ids:
        raise UnreadableFileError(f"{content.path}: its rows start with no array id; leave `format` out")
    chosen = options.array or opening_ids.most_common(1)[0][0]
    notes: list[str] = []

    def own_lines() -> Iterator[bytes]:
        others: set[int] = set()
        for block in whole.blocks(0):
            kept = []
            for line in block.data.splitlines(keepends=True):
                if (found := _ID.match(line)) and int(found[1]) != chosen:
                    others.add(int(found[1]))
                else:
                    kept.append(line)
            yield b"".join(kept)
        listed = ", ".join(map(str, sorted(others)[:_MOST_ARRAYS]))
        note = f"array {chosen} was read, and not {listed}; set `array` to say which is meant"
        if others and options.array is None and note not in notes:
            notes.append(note)

    text = Text(Rewritten(content, own_lines), None)
    if not (first := next(filter(None, map(_ID.match, text.head)), None)):
        raise UnreadableFileError(f"{content.path}: has no array {chosen}; set `array` to one of {sorted(opening_ids)}")
    table = text_table("array", text, Dialect(first[2].decode()), Header((), (), 0), _with_usual_time(options, text))
    table.stamp, table.siblings = table.stamp or "end", ("array", sorted(opening_ids))
    notes = table.notes  # From here on, reading the rows adds to the table's own.
    return table


def _with_usual_time(options: ReadOptions, text: Text) -> ReadOptions:
    """Year (where there is one), day, hhmm, and seconds where minutes repeat."""
    if options.time.from_name or any(getattr(options.time, part) for part in TIME_PARTS):
        return options
    rows = [row for line in text.head[:50] if (row := _ROW.match(line.decode("ascii", "replace").strip()))]
    has_year = any(row[2] for row in rows)
    parts = ["year", "day_of_year", "hhmm"] if has_year else ["day_of_year", "hhmm"]
    rows_share_minutes = len({row[0] for row in rows}) < len(rows) * 0.6
    if rows_share_minutes:
        parts.append("second")
    time = options.time.model_copy(update={part: number for number, part in enumerate(parts, 2)})
    return options.model_copy(update={"time": time})
