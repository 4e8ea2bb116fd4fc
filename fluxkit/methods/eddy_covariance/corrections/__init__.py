"""From covariances to fluxes."""
