# A Campbell tower: fast sensors at one height, and half-hourly profiles and radiation.
# A recipe uses this campaign by giving the file's path as its `campaign`. docs/campaigns.md explains the keys.
# The paths lead to the simulated files that `fluxkit demo` writes; point them at your own.
site:
  name: Simulated crop
  latitude: 45  # degrees north
  longitude: 15  # degrees east
  altitude: 110  # metres above sea level
  utc_offset: 1  # hours by which local standard time, which the loggers keep, is ahead of UTC
  canopy_height: 1  # metres
attributes:  # written into every step's NetCDF file
  title: Fluxes over a simulated crop
  source: Simulated by fluxkit demo; not measurements
streams:
  fast:
    files: ../fluxkit-demo/raw/TOA5_fast_*.dat  # starting from the folder of this file
    sensors:
      - height: 5  # metres above the ground
        # fluxkit's name for each variable, then the file's column. The units come from the file.
        columns: {U: Ux_5m, V: Uy_5m, W: Uz_5m, T_SONIC: Ts_5m, T_FINE_WIRE: fw_5m, CO2_DENSITY: co2_5m, H2O_DENSITY: h2o_5m}
        sonic: {model: csat3, north_offset: 0}  # the direction in which its head points, in degrees
        analyser: {model: li7500, separation: 0}  # its horizontal distance from the sonic, in metres
  weather:
    files: ../fluxkit-demo/raw/TOA5_weather.dat
    sensors:
      - {height: 0, columns: {G: SHF}}
      - {height: 3, columns: {TA: AirT_3m, RH: RH_3m, WS: Wind_3m, CO2_MIXING_RATIO: CO2_3m, PA: Press, NETRAD: Rn, SW_IN: SWin}}
      - {height: 5, columns: {TA: AirT_5m, RH: RH_5m, WS: Wind_5m, CO2_MIXING_RATIO: CO2_5m}}
      - {height: 8, columns: {TA: AirT_8m, RH: RH_8m, WS: Wind_8m, CO2_MIXING_RATIO: CO2_8m}}
