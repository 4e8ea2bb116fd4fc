"""The axes of every stream and result: time, height and sensor."""

DIMS = ("time", "height", "sensor")
HEIGHT_ATTRS = {
    "standard_name": "height",
    "long_name": "height above ground",
    "units": "m",
    "positive": "up",
    "axis": "Z",
}
SENSOR_ATTRS = {"long_name": "measuring system at a height"}

#: Streams at this interval in seconds, or a longer one, hold means rather than turbulence.
SLOW_INTERVAL = 60.0
