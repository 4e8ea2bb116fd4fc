"""From a method's SI arrays to a labelled Dataset, in which each value has its origin, its doubts and its presence."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.engine.readings import Reading, doubts_in, labels_of, on_cells_of
from fluxkit.model import origins as origin_words
from fluxkit.model import units, variables
from fluxkit.model.axes import DIMS
from fluxkit.model.equipment.sensors import Cell, Installation, installations_json
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin, origins_text
from fluxkit.model.presence import Basis, Presence, standing
from fluxkit.model.quality import FILL_CLASSES, FLAGGED_AS, MEANINGS, MERGED_QUALITY, QUALITY, is_turbulent_flux

_COMPANIONS = ("_FLAG", "_RAW_FLAG", "_SSITC_TEST", "_QC", "_RANDOM_ERROR", "_UNCERTAINTY", "_SAMPLES", "_ORIGIN")
#: Flags that tell only of how a step came by its weather or of its samples, and so inherit nothing.
_APART = ("PA_FLAG", "TA_FLAG", "RH_FLAG", "WD_FLAG", "G_FLAG", "RAMP_FLAG")
#: The doubts of the inputs, for the variables that have no flag of their own.
INPUT_FLAG = "INPUT_FLAG"


@dataclass(frozen=True)
class Classes:
    """One of several classes, numbered from 0, or NaN. Becomes a CF flag variable."""

    values: Any
    meanings: tuple[str, ...]
    long_name: str


@dataclass(frozen=True)
class Quantity:
    """An output of a method that is not among fluxkit's variables, with its unit and a description.

    Attributes
    ----------
    values : xarray.DataArray
        The values, already in `units`: fluxkit does not convert them. Infinite ones become NaN.
    units : str
        Their unit as CF spells it, such as "m s-1", or "1" for a pure number.
    long_name : str
        A few words on what they are, for the files and the titles of plots.
    """

    values: xr.DataArray
    units: str
    long_name: str


@dataclass(frozen=True)
class Origins:
    """Given as X_ORIGIN, for an X that was not simply measured. It is published by period if it may vary."""

    values: Any
    possible: frozenset[Origin]
    heights: Collection[float] | None = None
    """Those at which it may be measured; by default all."""

    @classmethod
    def always(cls, origin: Origin) -> "Origins":
        return cls(origin, frozenset([origin]))

    @classmethod
    def of(cls, reading: Reading) -> "Origins":
        return cls(reading.labelled(reading.origin), reading.origins, reading.presence.heights)

    def otherwise(self, origin: Origin, where: Any) -> "Origins":
        return replace(self, values=xr.where(where, int(origin), self.values), possible=self.possible | {origin})


Output = xr.DataArray | Flag | Classes | Quantity | Origins


def passed_on(reading: Reading, name: str | None = None) -> dict[str, Output]:
    """An input's variable as an output, with its flag, origin, classes and errors."""
    name = name or reading.name
    terms = {key: text for key, text in reading.given.attrs.items() if key == "terms"}
    outputs: dict[str, Output] = {name: reading.values.assign_attrs(terms), f"{name}_ORIGIN": Origins.of(reading)}
    if reading.flag.reasons:
        reasons = {reason: _by_cell(reading, reason) for reason in reading.flag.reasons}
        outputs[f"{name}_FLAG"] = replace(reading.flag, reasons=reasons)
    base = name.removesuffix("_F")
    for what, suffix in {"error": "_RANDOM_ERROR", "limit": "_DETECTION_LIMIT", "uncertainty": "_UNCERTAINTY"}.items():
        if what in reading.beside:
            outputs[base + suffix] = reading.companion(what).where(reading.has_value)
    if "fill_class" in reading.beside:
        outputs[f"{base}_QC"] = Classes(reading.companion("fill_class"), FILL_CLASSES, f"quality of {name}")
    return {**outputs, **(quality_carried(reading, name) if is_turbulent_flux(name) else {})}


def _by_cell(reading: Reading, reason: str) -> xr.DataArray:
    """Over further dimensions, such as layers, a veto must hold for all, and any other reason for one."""
    where = reading.labelled(reading.flag.reasons[reason])
    if not (further := [dim for dim in where.dims if dim not in DIMS]):
        return where
    return where.all(further) if reading.flag.kind_of(reason) == "veto" else where.any(further)


def quality_carried(reading: Reading, to: str) -> dict[str, Classes]:
    """The classes of an input's flux, if it has any, as those of an output."""
    if "quality" not in reading.beside:
        return {}
    words = f"quality class of the {reading.name} that went in"
    return {
        to + (MERGED_QUALITY if reading.is_merged else QUALITY): Classes(reading.companion("quality"), MEANINGS, words)
    }


def labelled(
    outputs: Mapping[str, Output],
    fields: Fields,
    present: Reading | Presence | Mapping[str, Reading | Presence] | None = None,
    computed_from: Mapping[str, Collection[str]] | None = None,
) -> xr.Dataset:
    """In the table's units, with CF attributes, and with the heights from which `fields` borrowed.

    The outputs stand where `present` does, which may differ by variable. Each takes the doubts of all that was read
    from `fields`, or of the variables that `computed_from` names for it.
    """
    outputs = {**outputs, **{f"{name}_SOURCE_HEIGHT": height for name, height in fields.borrowed.items()}}
    by_period = [name for name, output in outputs.items() if _is_by_period(output)]
    places = {name: _place_of(name, present) for name in by_period}
    unflagged = [name for name in by_period if _is_primary(name) and not _flag_of(name, outputs)]
    for name in by_period:
        # In this order, so that the bits of what is inherited come last.
        outputs |= _held_to_flag(name, outputs, places[name], fields)
        if f"{name}_FLAG" in outputs and f"{name}_FLAG" not in _APART:
            outputs |= _inherited(name, outputs, _behind(name, fields, computed_from))
    if unflagged and (shared := doubts_in(fields.used, _array(outputs[unflagged[0]]))).reasons:
        outputs[INPUT_FLAG] = shared

    arrays = {name: _label(name, output) for name, output in outputs.items() if not isinstance(output, Origins)}
    for name in by_period:
        arrays |= _with_origin(name, arrays[name], outputs.get(f"{name}_ORIGIN"))
    for name, array in arrays.items():
        companions = [name + suffix for suffix in _COMPANIONS] + [f"{FLAGGED_AS.get(name)}_FLAG"]
        if held := [other for other in [*companions, INPUT_FLAG if name in unflagged else ""] if other in arrays]:
            array.attrs["ancillary_variables"] = " ".join(held)
    return xr.Dataset(arrays, attrs={"installations": _installations(places, outputs)})


def _array(output: Output) -> xr.DataArray:
    return output if isinstance(output, xr.DataArray) else output.values  # type: ignore[union-attr]


def _is_by_period(output: Output) -> bool:
    return isinstance(output, xr.DataArray | Quantity | Classes) and set(DIMS) <= set(_array(output).dims)


def _is_primary(name: str) -> bool:
    return not name.endswith((*_COMPANIONS, "_SOURCE_HEIGHT", MERGED_QUALITY, "_METHOD"))


def _flag_of(name: str, outputs: Mapping[str, Output]) -> str | None:
    return next((flag for flag in (f"{name}_FLAG", f"{FLAGGED_AS.get(name)}_FLAG") if flag in outputs), None)


def _place_of(name: str, present: Any) -> Reading | Presence | None:
    return present.get(name) if isinstance(present, Mapping) else present


def _behind(name: str, fields: Fields, computed_from: Mapping[str, Collection[str]] | None) -> list[Reading]:
    names = (computed_from or {}).get(name)
    return [reading for reading in fields.used if names is None or reading.name in names]


def _inherited(name: str, outputs: Mapping[str, Any], readings: list[Reading]) -> dict[str, Output]:
    """The doubts of what went in. What comes from a flux that was not measured was not measured either."""
    like = _array(outputs[name])
    origins = outputs.get(f"{name}_ORIGIN", Origins.always(Origin.MEASURED))
    for reading in readings:
        if is_turbulent_flux(reading.name) and (worse := {one for one in reading.origins if one > Origin.BORROWED}):
            own = on_cells_of(reading, np.where(reading.origin > Origin.BORROWED, reading.origin, 0), like)
            possible = {max(one, other) for one in origins.possible for other in worse}
            possible |= origins.possible if len(worse) < len(reading.origins) else set()
            origins = replace(origins, values=np.maximum(own, origins.values), possible=frozenset(possible))
    return {f"{name}_FLAG": outputs[f"{name}_FLAG"] | doubts_in(readings, like), f"{name}_ORIGIN": origins}


def _held_to_flag(name: str, outputs: Mapping[str, Any], place: Any, fields: Fields) -> dict[str, Output]:
    """NaN where no sensor stood, where a flux is impossible, and wherever its flag has a veto."""
    output, flag = outputs[name], outputs.get(f"{name}_FLAG")
    values, vetoes = _array(output).transpose(*DIMS, ...), {}
    cells = values.isel(dict.fromkeys(values.dims[len(DIMS) :], 0), drop=True) if values.ndim > len(DIMS) else values
    if isinstance(place, Reading):
        stands = place.on(*labels_of(values)).stands
        vetoes["no_sensor"] = ~stands.reshape(*cells.shape, -1).any(axis=-1)
    elif place is not None:
        vetoes["no_sensor"] = ~standing(place.installations, *labels_of(values), fields.periods, fields.span)
    if isinstance(output, xr.DataArray) and (is_turbulent_flux(name) or name in ("USTAR", "GPP", "RECO")):
        known = variables.lookup(name)
        published = units.to_si(known.units).inverse(cells.values)
        vetoes["impossible_value"] = (published < known.low) | (published > known.high)
    changed: dict[str, Output] = {}
    void = np.any([np.zeros(cells.shape, bool), *vetoes.values()], axis=0)
    if flag is not None:
        flag |= Flag({reason: cells.copy(deep=False, data=where) for reason, where in vetoes.items()})
        changed[f"{name}_FLAG"] = flag
        for where in flag.of_kind("veto").reasons.values():
            void = void | (where.variable.set_dims(cells.sizes).values if isinstance(where, xr.DataArray) else where)
    if void.any() and not name.endswith("_SAMPLES"):
        void = void.reshape(void.shape + (1,) * (values.ndim - len(DIMS)))
        values = values.copy(deep=False, data=np.where(void, np.nan, values.values))
        changed[name] = values if isinstance(output, xr.DataArray) else replace(output, values=values)
    return changed


def _with_origin(name: str, array: xr.DataArray, origins: Any) -> dict[str, xr.DataArray]:
    if "flag_values" in array.attrs or not _is_primary(name):
        return {}
    origins = origins or Origins.always(Origin.MEASURED)
    array.attrs["origin"] = origins_text(origins.possible)
    if len(origins.possible) == 1:
        return {}
    values = (xr.zeros_like(array) + origins.values).where(array.notnull())
    return {f"{name}_ORIGIN": _label(name, Classes(values, origin_words.MEANINGS, f"origin of {name}"))}


def _installations(places: Mapping[str, Reading | Presence | None], outputs: Mapping[str, Any]) -> str:
    """Each with the variables that it gives. Where only values told of the presence, they will again."""
    entries: dict[str, tuple[Installation, list[str], list[str]]] = {}
    bare: dict[int, tuple[Installation, str]] = {}
    for name, place in places.items():
        presence = place.presence if isinstance(place, Reading) else place
        if presence is None or presence.basis < Basis.DECLARED:
            continue
        origins = outputs.get(f"{name}_ORIGIN", Origins.always(Origin.MEASURED))
        for one in presence.installations:
            if id(one) not in bare:
                plain = one.model_copy(update={"variables": [], "estimates": [], "level": None, "time_scale": None})
                bare[id(one)] = plain, installations_json([plain])
            plain, key = bare[id(one)]
            _, measured, estimated = entries.setdefault(key, (plain, [], []))
            is_level = Origin.MEASURED in origins.possible and (
                origins.heights is None or one.height in origins.heights
            )
            if name not in (names := measured if is_level else estimated):
                names.append(name)
    listed = [one.model_copy(update={"variables": a, "estimates": b}) for one, a, b in entries.values()]
    return installations_json(listed)


def _label(name: str, output: Output) -> xr.DataArray:
    if isinstance(output, Flag):
        dtype = np.int32 if len(output.reasons) < 32 else np.int64
        masks = np.array([1 << bit for bit in range(len(output.reasons))], dtype)
        array = _bits(list(output.reasons.values()), masks)
        subject = name.replace("_RAW", "").replace("_FLAG", "")
        attrs = {
            "long_name": "what is doubted of the inputs"
            if name == INPUT_FLAG
            else f"why {subject} is missing or in doubt",
            "flag_masks": masks,
            "flag_meanings": " ".join(output.reasons),
            "flag_kinds": " ".join(map(output.kind_of, output.reasons)),
        }
    elif isinstance(output, Classes):
        array, values = output.values.astype(float), np.arange(len(output.meanings), dtype=float)
        attrs = {"long_name": output.long_name, "flag_values": values, "flag_meanings": " ".join(output.meanings)}
    elif isinstance(output, Quantity):
        array = output.values.where(np.isfinite(output.values))
        attrs = {**variables.Variable(name, output.units, output.long_name).attrs}
    else:
        assert isinstance(output, xr.DataArray)
        variable = variables.lookup(name)
        values = units.to_si(variable.units).inverse(np.asarray(output.values, float))
        array = output.copy(deep=False, data=np.where(np.isfinite(values), values, np.nan))
        attrs = {key: text for key, text in output.attrs.items() if key in ("comment", "terms")} | variable.attrs
    array = array.reset_coords(drop=True).transpose("time", "day", *DIMS[1:], ..., missing_dims="ignore")
    array.attrs = attrs
    return array


def _bits(reasons: list[Any], masks: Any) -> xr.DataArray:
    """On plain variables, since aligning each reason's labels would take longer than the rest of a formula."""
    arrays = [where for where in reasons if isinstance(where, xr.DataArray)]
    plain = [where.variable if isinstance(where, xr.DataArray) else where for where in reasons]
    bits: Any = sum(where * mask for where, mask in zip(plain, masks, strict=True))
    coords = {dim: array[dim].variable for array in arrays for dim in array.dims if dim in array.coords}
    return xr.DataArray(bits.astype(masks.dtype), coords)


def stack_cells(by_cell: Mapping[Cell, Mapping[str, Any]], like: xr.DataArray) -> dict[str, Output]:
    """Join each cell's arrays over time on the axes of `like`. A flag marks the cells that have none."""

    def stacked(arrays: Mapping[Cell, Any], fill: Any) -> xr.DataArray:
        values = np.full(like.shape, fill)
        for cell, array in arrays.items():
            values[:, heights.index(cell.height), sensors.index(cell.sensor)] = array
        return like.copy(deep=False, data=values)

    heights, sensors = labels_of(like)
    outputs: dict[str, Output] = {}
    for name in dict.fromkeys(name for cell in by_cell.values() for name in cell):
        held = {cell: arrays[name] for cell, arrays in by_cell.items() if name in arrays}
        first = next(iter(held.values()))
        if isinstance(first, Flag):
            reasons = {
                reason: stacked({cell: flag.reasons.get(reason, False) for cell, flag in held.items()}, False)
                for reason in dict.fromkeys(reason for flag in held.values() for reason in flag.reasons)
            }
            outputs[name] = Flag({"not_measured": stacked(dict.fromkeys(held, False), True), **reasons})
        elif isinstance(first, Classes):
            values = stacked({cell: classes.values for cell, classes in held.items()}, np.nan)
            outputs[name] = Classes(values, first.meanings, first.long_name)
        else:
            outputs[name] = stacked(held, np.nan)
    return outputs
