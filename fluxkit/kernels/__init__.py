"""Compiled reductions over the samples of a period, applied like ufuncs along the last axis.

Samples are float32 with NaN for a gap. Sums are float64 and taken about the mean.
"""
