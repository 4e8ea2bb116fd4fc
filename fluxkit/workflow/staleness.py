"""Telling which results still stand. A result's digest covers all that went into it, the code included."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import fluxkit
from fluxkit.ingest.window import Window
from fluxkit.model.site import Site
from fluxkit.store import disk
from fluxkit.workflow.recipe import Step


@cache
def code_digest() -> str:
    """Installs from git share a version number, and a corrected formula must not leave old numbers standing."""
    package, digest = Path(fluxkit.__file__).parent, hashlib.blake2b(fluxkit.__version__.encode(), digest_size=10)
    for pattern in ("model/*.*", "engine/*.py", "physics/*.py", "kernels/*.py", "methods/**/*.py", "store/*.py"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def step_digest(step: Step, site: Site, window: Window, digests: Mapping[str, str]) -> str:
    """`digests` are those of the streams and the earlier steps."""
    files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in step.options.files]
    # Where a file lies does not matter, so that a project can move.
    settings = {key: value for key, value in step.settings.items() if Path(str(value)) not in step.options.files}
    inputs = [digests[name] for name in step.inputs]
    return disk.digest(code_digest(), settings, site.model_dump_json(), window.model_dump_json(), inputs, files)
