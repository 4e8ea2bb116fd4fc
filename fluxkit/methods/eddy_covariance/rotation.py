"""Axes that follow the mean wind (Wilczak et al. 2001)."""

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float64]


def double_rotation(mean_wind: Vectors) -> Vectors:
    """For each period, the unit vectors (along, across, up) that leave no mean wind across or up."""
    u, v, w = mean_wind.T
    yaw, pitch = np.arctan2(v, u), np.arctan2(w, np.hypot(u, v))
    along = np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)], axis=-1)
    across = np.stack([-np.sin(yaw), np.cos(yaw), np.zeros_like(yaw)], axis=-1)
    return np.stack([along, across, np.cross(along, across)])


def no_rotation(mean_wind: Vectors) -> Vectors:
    return np.repeat(np.eye(3)[:, np.newaxis], len(mean_wind), axis=1)
