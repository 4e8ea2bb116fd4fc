"""The words that all parts share: variables, units, flags, the site, sensors, instruments and the time grid."""
