"""Telling which results still stand. A result's digest covers all that went into it, the code included."""

import hashlib
import uuid
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from fluxkit.ingest.window import Window
from fluxkit.model import variables
from fluxkit.model.flags import REASONS
from fluxkit.model.site import Site
from fluxkit.store import disk
from fluxkit.workflow.recipe import Step


@cache
def _tables() -> str:
    """What decides numbers in the tables of variables and reasons. Their descriptions do not."""
    rows = {name: (known.units, known.low, known.high) for name, known in variables.TABLE.items()}
    return disk.digest(rows, {name: reason.kind for name, reason in REASONS.items()})


def step_digests(steps: Sequence[Step], site: Site, window: Window, streams: Mapping[str, str]) -> dict[str, str]:
    """The digests of the streams, with those of the steps."""
    digests = dict(streams)
    for step in steps:
        digests[step.name] = _step_digest(step, site, window, digests)
    return digests


def _step_digest(step: Step, site: Site, window: Window, digests: Mapping[str, str]) -> str:
    """`digests` are those of the streams and the earlier steps. A method without source is never up to date."""
    files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in step.options.files]
    # Where a file lies does not matter, so that a project can move.
    settings = {key: value for key, value in step.settings.items() if Path(str(value)) not in step.options.files}
    code, inputs = step.method.fingerprint or uuid.uuid4().hex, [digests[name] for name in step.inputs]
    return disk.digest(code, _tables(), settings, site.model_dump_json(), window.model_dump_json(), inputs, files)
