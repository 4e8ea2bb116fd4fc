# Half-hourly fluxes of momentum, heat and gases by eddy covariance, with every option at its default: despiking,
# double rotation, a search for each gas's lag, and the spectral, humidity and density corrections.
# Point `campaign` at your own campaign file. docs/eddy-covariance.md explains the options.
campaign: ../configs/tower.yaml
period: 30min
steps:
  ec: {method: eddy_covariance, inputs: [fast, weather]}  # The fast samples, and the weather station.
