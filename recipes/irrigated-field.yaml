# Daily evapotranspiration from a fine wire, net radiation and soil heat flux alone.
# The paths lead to the simulated files that `fluxkit demo` writes; point them at your own.
campaign:
  site: {name: Simulated crop, latitude: 45, longitude: 15, altitude: 110, utc_offset: 1, canopy_height: 1}
  streams:
    wires:
      files: ../fluxkit-demo/raw/TOA5_fast_*.dat
      sensors:
        - {height: 3, columns: {T_FINE_WIRE: fw_3m}}  # for a second wire, add an entry with `sensor: b`
    energy:
      files: ../fluxkit-demo/raw/TOA5_weather.dat
      sensors:
        - {height: 3, columns: {NETRAD: Rn}}
        - {height: 0, columns: {G: SHF}}  # for a buried plate: height -0.08, TS above it, and soil_heat_capacity
period: 30min
steps:
  field:
    method: surface_renewal
    inputs: [wires, energy]
    lags: [0.2s, 0.5s]
    alpha: 0.5  # it depends on height, lag and wire: see renewal-calibration.yaml
