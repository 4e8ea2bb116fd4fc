# From raw data to Omega, as Verma et al. (1986) did over a deciduous forest. Here it runs on the demo's crop.
campaign: ../configs/tower.yaml
period: 45min
steps:
  ec:
    method: eddy_covariance
    inputs: [fast, weather]
    detrend: running_mean
    running_mean_time: 400s
  stored: {method: storage, inputs: [ec, weather], biomass: 4}  # kg m-2; their forest had about 50
  balance: {method: energy_balance, inputs: [ec, stored, weather], soil_heat_fraction: 0.036}
  canopy: {method: big_leaf, inputs: [ec, balance, weather]}
  carbon: {method: carbon_efficiency, inputs: [ec, weather]}
