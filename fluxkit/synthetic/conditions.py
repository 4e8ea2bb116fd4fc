"""The true state of one averaging period at one height."""

from dataclasses import dataclass

from fluxkit.synthetic import air


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Means, fluxes (positive upward) and mounting. The defaults are a summer noon over a crop."""

    height: float = 3.0  # m above ground
    displacement: float = 0.67  # m
    wind_speed: float = 3.0  # m s-1
    wind_direction: float = 30.0  # degrees from north that the wind comes from
    ustar: float = 0.4  # m s-1
    sensible_heat: float = 150.0  # W m-2
    latent_heat: float = 250.0  # W m-2
    co2_flux: float = -15.0  # umol m-2 s-1
    air_temperature: float = 22.0  # degC
    pressure: float = 100.0  # kPa
    h2o: float = 15.0  # mmol per mol of dry air
    co2: float = 410.0  # umol per mol of dry air
    pitch: float = 0.0  # degrees; when positive, a level wind along the sonic's +x reads as upward
    roll: float = 0.0  # degrees; likewise along +y
    gas_lag: float = 0.0  # s by which the analyser is late; rounded to whole samples

    def __post_init__(self) -> None:
        if self.height <= self.displacement:
            raise ValueError(f"height {self.height} m must be above the displacement, {self.displacement} m")
        for name in ("wind_speed", "ustar", "pressure"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be above zero, not {getattr(self, name)}")

    @property
    def effective_height(self) -> float:
        """Height above the displacement plane, m."""
        return self.height - self.displacement

    @property
    def dry_air_density(self) -> float:
        """Molar density of the dry air, mol m-3."""
        kelvin = self.air_temperature + air.ZERO_CELSIUS
        return 1e3 * self.pressure / (air.GAS_CONSTANT * kelvin) / (1 + 1e-3 * self.h2o)

    @property
    def temperature_covariance(self) -> float:
        """Covariance of w and air temperature, K m s-1."""
        dry = air.DRY_AIR_MOLAR_MASS * air.DRY_AIR_SPECIFIC_HEAT
        vapour = 1e-3 * self.h2o * air.WATER_MOLAR_MASS * air.VAPOUR_SPECIFIC_HEAT
        return self.sensible_heat / (self.dry_air_density * (dry + vapour))

    @property
    def h2o_covariance(self) -> float:
        """Covariance of w and the dry mixing ratio of water, mmol mol-1 m s-1."""
        vaporisation = 2.501e6 - 2370 * self.air_temperature  # J kg-1 (Stull 1988)
        return 1e3 * self.latent_heat / (vaporisation * air.WATER_MOLAR_MASS * self.dry_air_density)

    @property
    def co2_covariance(self) -> float:
        """Covariance of w and the dry mixing ratio of CO2, umol mol-1 m s-1."""
        return self.co2_flux / self.dry_air_density

    @property
    def stability(self) -> float:
        """Effective height over the Obukhov length, counting the buoyancy of water vapour."""
        kelvin = self.air_temperature + air.ZERO_CELSIUS
        lightness = 1 - air.WATER_MOLAR_MASS / air.DRY_AIR_MOLAR_MASS
        buoyancy = self.temperature_covariance / kelvin + lightness * 1e-3 * self.h2o_covariance
        return -self.effective_height * air.VON_KARMAN * air.GRAVITY * buoyancy / self.ustar**3
