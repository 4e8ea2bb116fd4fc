"""The Zarr store: its folders, checked chunks, the ledger, results and the statistics kept by day."""
