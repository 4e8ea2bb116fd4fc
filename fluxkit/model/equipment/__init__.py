"""Sensors, their instruments and their diagnostics."""
