# Calibrate a fine wire against a sonic. Later recipes reuse the result with `alpha: <output>/renewal.nc`.
campaign: ../configs/tower.yaml
period: 30min
steps:
  ec: {method: eddy_covariance, inputs: [fast, weather]}
  renewal:
    method: surface_renewal
    inputs: [fast, ec, weather]
    lags: [0.2s, 0.5s, 1s]
    alpha: ec
    calibrate_by: stability
