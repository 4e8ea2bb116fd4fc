"""What fluxkit raises and warns with. Every message gives the place, the cause and the remedy."""

import difflib
import json
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class FluxkitError(ValueError):
    """A fault in the data or the surroundings, such as a missing variable or a full disk.

    The message gives the place, the cause and the remedy. It is a `ValueError`, and the base of fluxkit's other
    errors. The command line prints it without a traceback, and exits with 1.
    """


class RecipeError(FluxkitError):
    """A fault in a recipe, a campaign or a method's options. The command line exits with 2.

    Attributes
    ----------
    keys : tuple of str or int
        The keys that lead to the setting at fault, such as ``("lag", "CO2")``. A run uses them to add the recipe's
        file and line to the message.
    """

    def __init__(self, message: str, keys: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.keys = keys


class DamagedStoreError(FluxkitError):
    """A file of the store is not as it was written. A run then checks the whole store, mends it and starts again."""


class UnreadableFileError(FluxkitError):
    """A raw file that yields no table. A run names the file and goes on with the others.

    A reader raises it with a message that gives the file's path, the cause and the remedy.
    """


class SettingNeededError(UnreadableFileError):
    """A sound file that is ambiguous until the stream's settings say more. A run stops and asks.

    Where the file holds several tables, `choices` are the setting that picks one, and its values.
    """

    def __init__(self, message: str, choices: tuple[str, list[str]] | None = None) -> None:
        super().__init__(message)
        self.choices = choices


class FluxkitWarning(UserWarning):
    """Something that may affect the numbers. A run lists these in its summary and in its output.

    In Python it is an ordinary `UserWarning`, so ``warnings.simplefilter("error", fluxkit.FluxkitWarning)`` makes a
    script stop at the first.
    """


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Warn the user of something that may affect the numbers.

    A run collects the message, and lists it once among its warnings. Outside a run it is a `FluxkitWarning`.

    Parameters
    ----------
    message
        What is wrong, where, and what the user can do about it.

    Examples
    --------
    >>> import warnings
    >>> from fluxkit import extend
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     extend.warn("the cups stall below 0.3 m s-1; raise `min_wind`")
    >>> print(f"{caught[0].category.__name__}: {caught[0].message}")
    FluxkitWarning: the cups stall below 0.3 m s-1; raise `min_wind`
    """
    if (said := _collected.get()) is None:
        warnings.warn(message, FluxkitWarning, stacklevel=3)
    elif message not in said:
        said.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that takes this thread's warnings, once each, for the length of the block."""
    said: list[str] = []
    token = _collected.set(said)
    try:
        yield said
    finally:
        _collected.reset(token)


def suggestion(word: str, choices: Iterable[str], most: int = 12) -> str:
    """The remedy for a misspelt name: the closest choice, else the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f'did you mean "{by_folded[close[0]]}"?'
    names = list(by_folded.values())
    if not names:
        return "there are none to choose from"
    return f"choose from {', '.join(names[:most])}{', ...' if len(names) > most else ''}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def as_yaml(value: object) -> str:
    """A setting as a user may paste it, also between braces. Whatever a file calls a column stays one value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    is_plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w/^-]*( [A-Za-z][\w/^-]*)*", value, re.ASCII)
    if is_plain and str(value).lower() not in ("null", "true", "false", "yes", "no", "on", "off"):
        return str(value)
    # A backtick would end the quotation in which a message shows the setting.
    return json.dumps(value, ensure_ascii=not str(value).isprintable()).replace("`", "\\u0060")


def cause_of(error: OSError, path: Path) -> str:
    """An operating-system error in a few words, with its file."""
    return f"{error.filename or path}: {error.strerror or error}"
