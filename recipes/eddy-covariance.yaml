campaign: ../configs/open-path.yaml
period: 30min
steps:
  ec: {method: eddy_covariance, inputs: [fast, weather]}
