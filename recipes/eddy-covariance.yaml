# Eddy covariance with every default.
campaign: ../configs/tower.yaml
period: 30min
steps:
  ec: {method: eddy_covariance, inputs: [fast, weather]}
