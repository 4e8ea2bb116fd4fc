# Three flux-gradient methods on one mast. State your own sensors' precision: the uncertainties follow from it.
campaign: ../configs/tower.yaml
period: 30min
steps:
  ec: {method: eddy_covariance, inputs: [fast, weather]}
  aerodynamic:  # every pair of heights, with the sublayer's enhancement measured against the sonic
    method: aerodynamic
    inputs: [weather, ec]
    reference: ec
    precision: &precision {TA: 0.01, RH: 0.05, CO2_MIXING_RATIO: 0.1}
  bowen: {method: bowen_ratio, inputs: [weather], heights: [3, 8], precision: *precision}
  tracer: {method: modified_bowen_ratio, inputs: [weather, ec], heights: [3, 8], tracer: H, precision: *precision}
  wind: {method: wind_profile, inputs: [weather, ec]}
