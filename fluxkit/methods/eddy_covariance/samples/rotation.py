"""Axes that follow the mean wind (Wilczak et al. 2001)."""

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float64]


def wind_axes(mean_wind: Vectors, plane_slopes: Vectors | None = None) -> Vectors:
    """For each period, the unit vectors (along, across, up).

    Up is normal to the plane with these slopes of w against u and v. Where there is none, it is double rotation's:
    normal to the mean wind, in the upright plane that holds it.
    """
    u, v, w = mean_wind.T
    yaw, pitch = np.arctan2(v, u), np.arctan2(w, np.hypot(u, v))
    along = np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)], axis=-1)
    up = np.stack([-np.sin(pitch) * np.cos(yaw), -np.sin(pitch) * np.sin(yaw), np.cos(pitch)], axis=-1)
    if plane_slopes is not None:
        up = np.where(np.isnan(plane_slopes[:, :1]), up, _unit(np.column_stack([-plane_slopes, np.ones_like(u)])))
    across = _unit(np.cross(up, along))
    return np.stack([np.cross(across, up), across, up])


def sonic_axes(mean_wind: Vectors) -> Vectors:
    return np.repeat(np.eye(3)[:, np.newaxis], len(mean_wind), axis=1)


def _unit(vectors: Vectors) -> Vectors:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
