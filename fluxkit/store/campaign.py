"""A campaign's store as users open it."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.model.site import Site
from fluxkit.store.folders import ReadOnlyStore, Store
from fluxkit.store.ledger import COUNTS, Ledger
from fluxkit.store.overview import Overview, StreamOverview, as_html, as_text
from fluxkit.store.places import Remote, place_to_read
from fluxkit.store.results import open_result
from fluxkit.store.streams import StoredStream


class _Groups(Mapping[str, xr.Dataset]):
    """Names are known without opening anything."""

    def __init__(self, store: ReadOnlyStore, names: list[str]) -> None:
        self._store, self._names = store, names

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)


class Campaign(_Groups):
    """The streams and results in a campaign's store, as `fluxkit.open_campaign` returns them.

    It is a read-only mapping from each stream's name to a lazy Dataset on (time, height, sensor), so
    ``campaign["fast"]`` is a stream and ``list(campaign)`` names them all. Printing it gives an overview.

    Attributes
    ----------
    path : pathlib.Path or str
        The store's folder, or its URL.
    site : Site
        The campaign's `site`, with attributes such as `latitude` and `utc_offset`.
    results : mapping of str to xarray.Dataset
        The lazy result of each step of earlier runs, by the step's name.
    """

    def __init__(self, store: ReadOnlyStore) -> None:
        super().__init__(store, store.groups())

    @property
    def path(self) -> Path | str:
        """The store's folder, or its URL."""
        place = self._store.place
        return str(place) if isinstance(place, Remote) else place

    @property
    def site(self) -> Site:
        """The campaign's `site`, with attributes such as `latitude` and `utc_offset`."""
        return Site.model_validate(self._store.attrs().get("site", {}))

    @property
    def results(self) -> Mapping[str, xr.Dataset]:
        """The lazy result of each step of earlier runs, by the step's name."""
        return _Results(self._store)

    def files(self, stream: str) -> pd.DataFrame:
        """How many records of each raw file were read, moved and dropped, and why.

        Parameters
        ----------
        stream
            The stream's name in the campaign.

        Returns
        -------
        pandas.DataFrame
            A row for each file. `rows` counts the records that were read, `error` says why a file could not be
            read, and `notes` lists its oddities. The other columns are counts:

            - `damaged_rows`, `damaged_values`: records that were dropped, and values that could not be read.
            - `moved`: records that were moved to the nearest time of the stream's even grid.
            - `backward`, `repeated`: steps back in time, and records dropped for repeating a stamp.
            - `ambiguous`: records left out because the clock was set back, so that a stamp may mean two times.
            - `duplicate`, `conflicting`: records that another file also has, with the same or other values.
            - `outside_span`, `far_away`: records outside the stream's dates, or years away from the rest.
            - `diagnosed`: records with values that were dropped for a bad diagnostic.
            - `flushing`: records taken while a sampling line was flushed, or at a level without a sensor.
            - `impossible`: physically impossible values, which methods ignore.

        Raises
        ------
        KeyError
            If the campaign has no such stream.
        """
        ledger = self._ledger(stream)
        rows = {
            name: {key: counts[key] for key in COUNTS}
            | {"error": ledger.files[name].error, "notes": ledger.files[name].notes}
            for name, counts in ledger.counts().items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("file")

    def _stream(self, name: str) -> StoredStream:
        return StoredStream.of(self._store, name, self._ledger(name)).with_kept_doubts(self._store)

    def _ledger(self, name: str) -> Ledger:
        if name not in self._names:
            hint = f'use .results["{name}"]' if name in self.results else suggestion(str(name), self._names)
            raise KeyError(f'{self.path} has no stream "{name}"; {hint}')
        return self._store.ledger(name)

    def __getitem__(self, name: str) -> xr.Dataset:
        return self._stream(name).dataset(self.site, cache=self._store.kept_days())

    def __repr__(self) -> str:
        return as_text(self._overview())

    def _repr_html_(self) -> str:
        return as_html(self._overview())

    def _overview(self) -> Overview:
        streams = [StreamOverview.of(self._store, name, self._ledger(name)) for name in self]
        return Overview(self.site.name or "Campaign", self.path, streams, list(self.results))


class _Results(_Groups):
    def __init__(self, store: ReadOnlyStore) -> None:
        super().__init__(store, store.groups("results"))

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self._names:
            raise KeyError(f'{self._store.place} has no result "{name}"; {suggestion(str(name), self._names)}')
        return open_result(self._store, name)

    def __repr__(self) -> str:
        return f"<results: {', '.join(self) or 'none'}>"


def open_campaign(path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> Campaign:
    r"""Open the data and the results that a run has stored, without reading them yet.

    A run keeps every stream (the records of one logger table) and every step's result in a Zarr store, which is
    `campaign.zarr` in its output folder. Values are read only when they are needed, so a selection from a long
    campaign is quick.

    Parameters
    ----------
    path
        The store, or the output folder that holds it. Any URL that fsspec knows will do, such as ``https://...`` or
        ``s3://...``.
    storage_options
        For a URL, the options of its file system, such as ``{"anon": True}`` for a public bucket.

    Returns
    -------
    Campaign
        A mapping from each stream's name to a lazy Dataset on (time, height, sensor), with fluxkit's variable names
        and units. `time` is the start of each record in UTC. The attribute `results` likewise maps each step's name to
        its result, and ``files(stream)`` tells what was read from each raw file.

    Raises
    ------
    FluxkitError
        If there is no store at `path`.

    Examples
    --------
    A run on one small file makes the store. The logger's clock is an hour ahead of UTC.

    >>> from pathlib import Path
    >>> import fluxkit
    >>> _ = Path("mast.csv").write_text("time,air\n2024-06-21 12:00,20\n2024-06-21 12:30,22\n")
    >>> _ = Path("recipe.yaml").write_text('''
    ... campaign:
    ...   site: {utc_offset: 1}
    ...   streams:
    ...     mast:
    ...       files: mast.csv
    ...       time: {stamp: start}
    ...       sensors: [{height: 2, columns: {TA: {column: air, units: degC}}}]
    ... steps:
    ...   hourly: {method: average, inputs: [mast], period: 1h}
    ... ''')
    >>> summary = fluxkit.run("recipe.yaml", workers=1, report=False, progress=False)
    >>> campaign = fluxkit.open_campaign("recipe-output")
    >>> list(campaign), list(campaign.results)
    (['mast'], ['hourly'])
    >>> print(campaign.results["hourly"]["TA"].sel(time="2024-06-21 11:00").values)
    [[21.]]
    """
    return Campaign(store_at(path, storage_options))


def store_at(path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> ReadOnlyStore:
    """The store that a user means: there, or in the output folder there."""
    place = place_to_read(path, storage_options)
    stores: list[ReadOnlyStore]
    if isinstance(place, Remote):
        within = [] if place.path.endswith(".zarr") else [place / "campaign.zarr"]
        stores = [ReadOnlyStore(one) for one in (place, *within)]
    else:
        stores = [Store(place / "campaign.zarr" if (place / "campaign.zarr").is_dir() else place)]
    if found := next((store for store in stores if store.exists()), None):
        return found
    raise FluxkitError(f"there is no campaign at {path}; `fluxkit run` makes one in its output folder")
