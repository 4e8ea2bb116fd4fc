"""The site and its sensors, ingest, and the Zarr store."""
