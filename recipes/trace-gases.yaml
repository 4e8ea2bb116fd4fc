# Fluxes of methane and nitrous oxide from a laser analyser that logs to its own files, and their sums.
# docs/trace-gases.md explains each step.
# The paths lead to the simulated files that `fluxkit demo` writes; point them at your own.
campaign:
  attributes: {title: Trace gases over a simulated crop, source: Simulated by fluxkit demo; not measurements}
  site: {name: Simulated crop, latitude: 45, longitude: 15, altitude: 110, utc_offset: 1, canopy_height: 1}
  streams:
    fast:
      files: ../fluxkit-demo/raw/TOA5_fast_*.dat
      sensors:
        - height: 5
          columns: {U: Ux_5m, V: Uy_5m, W: Uz_5m, T_SONIC: Ts_5m}
          sonic: {model: csat3, north_offset: 0}
    laser:  # Its records are irregular, at about 2 Hz, so it has no `interval`. Its clock is 40 s off and drifts.
      files: ../fluxkit-demo/raw/laser.csv
      sensors:
        - height: 5  # The same height as the sonic, which joins the analyser to it.
          columns:
            CH4_MIXING_RATIO: {column: CH4_dry, units: nmol/mol}
            N2O_MIXING_RATIO: {column: N2O_dry, units: nmol/mol}
          analyser: {path: closed}  # For a real analyser, add its tube, separation and response_time.
    weather:
      files: ../fluxkit-demo/raw/TOA5_weather.dat
      sensors:
        - {height: 3, columns: {TA: AirT_3m, RH: RH_3m, PA: Press, SW_IN: SWin}}
period: 30min
steps:
  ec:
    method: eddy_covariance
    inputs: [fast, laser, weather]
    lag_method: prewhitening
    lag_from: {N2O: CH4}  # N2O is too weak to show its lag, so it takes that of CH4 in the same tube.
    spectral_correction: none  # The simulated sensors are ideal. Remove this line for real ones.
  screened:  # The limits are wide on both sides of zero, so that the noise of weak fluxes still averages out.
    method: screen
    inputs: [ec]
    limits: {FCH4: [-500, 2000], FN2O: [-20, 100]}
  filtered:  # If the inputs hold a season of CO2 flux, leave out `threshold` and it is estimated.
    method: ustar_filter
    inputs: [screened, ec, weather]
    variables: [FCH4, FN2O]
    threshold: 0.1
    min_quality: 1
  filled: {method: gap_filling, inputs: [filtered, weather], variables: [FCH4, FN2O]}
  budget: {method: totals, inputs: [filled]}  # Sums are in g m-2: of carbon for FCH4, and of N2O for FN2O.
