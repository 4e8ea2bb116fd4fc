"""Telling whether stored results came from this code."""

import hashlib
from functools import cache
from pathlib import Path

import fluxkit


@cache
def code_digest() -> str:
    """Installs from git share a version number, and a corrected formula must not leave old numbers standing."""
    package, digest = (
        Path(fluxkit.__file__).parent,
        hashlib.blake2b(fluxkit.__version__.encode(), digest_size=10),
    )
    for pattern in ("*.csv", "[uv]*.py", "physics/*.py", "kernels/*.py", "methods/**/*.py", "campaign/*.py"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()
