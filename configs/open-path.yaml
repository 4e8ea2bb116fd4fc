# A Campbell station: one sonic with an open-path analyser at 20 Hz, and half-hourly weather.
site:
  name: Example field
  latitude: 45
  longitude: 10
  altitude: 100
  utc_offset: 1
  canopy_height: 1
attributes:
  title: Fluxes over an example field
streams:
  fast:
    files: ../data/fast/*.dat
    sensors:
      - height: 3
        columns: {U: Ux, V: Uy, W: Uz, T_SONIC: Ts, CO2_DENSITY: co2, H2O_DENSITY: h2o}
        sonic: {model: csat3, north_offset: 0}
        analyser: {model: li7500, separation: 0.15}
  weather:
    files: ../data/weather/*.dat
    sensors:
      - {height: 3, columns: {TA: AirT, RH: RH, PA: Press}}
