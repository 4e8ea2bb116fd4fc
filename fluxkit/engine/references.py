"""The publications that methods cite, by the words with which they cite them."""

import re
from collections.abc import Mapping

from fluxkit.errors import FluxkitError

REFERENCES = {
    "Finkelstein and Sims (2001)": "Finkelstein and Sims (2001). Sampling error in eddy correlation flux measurements. "
    "J. Geophys. Res. 106, 3503-3509.",
    "Foken and Wichura (1996)": "Foken and Wichura (1996). Tools for quality assessment of surface-based flux "
    "measurements. Agric. For. Meteorol. 78, 83-105.",
    "Ibrom et al. (2007a)": "Ibrom, Dellwik, Flyvbjerg, Jensen and Pilegaard (2007a). Strong low-pass filtering "
    "effects on water vapour flux measurements with closed-path eddy correlation systems. Agric. For. Meteorol. 147, "
    "140-156.",
    "Burba et al. (2008)": "Burba, McDermitt, Grelle, Anderson and Xu (2008). Addressing the influence of instrument "
    "surface heat exchange on the measurements of CO2 flux from open-path gas analyzers. Glob. Change Biol. 14, "
    "1854-1876.",
    "Foken et al. (2004)": "Foken, Göckede, Mauder, Mahrt, Amiro and Munger (2004). Post-field data quality control. "
    "In Handbook of Micrometeorology, 181-208. Kluwer.",
    "Fratini et al. (2012)": "Fratini, Ibrom, Arriga, Burba and Papale (2012). Relative humidity effects on water "
    "vapour fluxes measured with closed-path eddy-covariance systems with short sampling lines. Agric. For. Meteorol. "
    "165, 53-63.",
    "Horst (1997)": "Horst (1997). A simple formula for attenuation of eddy fluxes measured with first-order-response "
    "scalar sensors. Boundary-Layer Meteorol. 82, 219-233.",
    "Horst and Lenschow (2009)": "Horst and Lenschow (2009). Attenuation of scalar fluxes measured with "
    "spatially-displaced sensors. Boundary-Layer Meteorol. 130, 275-300.",
    "Liu et al. (2001)": "Liu, Peters and Foken (2001). New equations for sonic temperature variance and buoyancy heat "
    "flux with an omnidirectional sonic anemometer. Boundary-Layer Meteorol. 100, 459-468.",
    "Massman (2000)": "Massman (2000). A simple method for estimating frequency response corrections for eddy "
    "covariance systems. Agric. For. Meteorol. 104, 185-198.",
    "Massman (2001)": "Massman (2001). Reply to comment by Rannik on 'A simple method for estimating frequency "
    "response corrections for eddy covariance systems'. Agric. For. Meteorol. 107, 247-251.",
    "McDermitt et al. (2011)": "McDermitt and others (2011). A new low-power, open-path instrument for measuring "
    "methane flux by eddy covariance. Appl. Phys. B 102, 391-405.",
    "McMillen (1988)": "McMillen (1988). An eddy correlation technique with extended applicability to non-simple "
    "terrain. Boundary-Layer Meteorol. 43, 231-245.",
    "Nakai and Shimoyama (2012)": "Nakai and Shimoyama (2012). Ultrasonic anemometer angle of attack errors under "
    "turbulent conditions. Agric. For. Meteorol. 162-163, 14-26.",
    "Tanner et al. (1993)": "Tanner, Swiatek and Greene (1993). Density fluctuations and use of the krypton hygrometer "
    "in surface flux measurements. In Management of Irrigation and Drainage Systems, 945-952. ASCE.",
    "Kljun et al. (2015)": "Kljun, Calanca, Rotach and Schmid (2015). A simple two-dimensional parameterisation "
    "for Flux Footprint Prediction (FFP). Geosci. Model Dev. 8, 3695-3713.",
    "Scanlon and Sahu (2008)": "Scanlon and Sahu (2008). On the correlation structure of water vapor and carbon "
    "dioxide in the atmospheric surface layer: a basis for flux partitioning. Water Resour. Res. 44, W10418.",
    "Skaggs et al. (2018)": "Skaggs, Anderson, Alfieri, Scanlon and Kustas (2018). Fluxpart: open source software for "
    "partitioning carbon dioxide and water vapor fluxes. Agric. For. Meteorol. 253-254, 218-224.",
    "Thomas et al. (2008)": "Thomas, Martin, Goeckede, Siqueira, Foken, Law, Loescher and Katul (2008). Estimating "
    "daytime subcanopy respiration from conditional sampling methods applied to multi-scalar high frequency "
    "turbulence time series. Agric. For. Meteorol. 148, 1210-1229.",
    "Zahn et al. (2022)": "Zahn, Bou-Zeid, Good, Katul, Thomas and others (2022). Direct partitioning of "
    "eddy-covariance water and carbon dioxide fluxes into ground and plant components. Agric. For. Meteorol. 315, "
    "108790.",
    "Zahn et al. (2024)": "Zahn, Ghannam, Chamecki, Moene, Kustas, Good and Bou-Zeid (2024). Numerical investigation "
    "of observational flux partitioning methods for water vapor and carbon dioxide. J. Geophys. Res. Biogeosci. 129, "
    "e2024JG008025.",
    "Nieuwstadt (1981)": "Nieuwstadt (1981). The steady-state height and resistance laws of the nocturnal boundary "
    "layer: theory compared with Cabauw observations. Boundary-Layer Meteorol. 20, 3-17.",
    "Kormann and Meixner (2001)": "Kormann and Meixner (2001). An analytical footprint model for non-neutral "
    "stratification. Boundary-Layer Meteorol. 99, 207-224.",
    "Mauder and Foken (2004)": "Mauder and Foken (2004). Documentation and instruction manual of the eddy covariance "
    "software package TK2. Arbeitsergebnisse 26, University of Bayreuth.",
    "Mauder et al. (2013)": "Mauder and others (2013). A strategy for quality and uncertainty assessment of long-term "
    "eddy-covariance measurements. Agric. For. Meteorol. 169, 122-135.",
    "Moncrieff et al. (1997)": "Moncrieff and others (1997). A system to measure surface fluxes of momentum, sensible "
    "heat, water vapour and carbon dioxide. J. Hydrol. 188-189, 589-611.",
    "Moncrieff et al. (2004)": "Moncrieff, Clement, Finnigan and Meyers (2004). Averaging, detrending, and filtering "
    "of eddy covariance time series. In Handbook of Micrometeorology, 7-31. Kluwer.",
    "McNaughton and Jarvis (1983)": "McNaughton and Jarvis (1983). Predicting effects of vegetation changes on "
    "transpiration and evaporation. In Water Deficits and Plant Growth 7, 1-47. Academic Press.",
    "Papale et al. (2006)": "Papale and others (2006). Towards a standardized processing of net ecosystem exchange "
    "measured with eddy covariance technique. Biogeosciences 3, 571-583.",
    "Reichstein et al. (2005)": "Reichstein and others (2005). On the separation of net ecosystem exchange into "
    "assimilation and ecosystem respiration. Glob. Change Biol. 11, 1424-1439.",
    "Richardson and Hollinger (2007)": "Richardson and Hollinger (2007). A method to estimate the additional "
    "uncertainty in gap-filled NEE resulting from long gaps in the CO2 flux record. Agric. For. Meteorol. 147, "
    "199-208.",
    "Lasslop et al. (2010)": "Lasslop and others (2010). Separation of net ecosystem exchange into assimilation and "
    "respiration using a light response curve approach. Glob. Change Biol. 16, 187-208.",
    "Wutzler et al. (2018)": "Wutzler and others (2018). Basic and extensible post-processing of eddy covariance flux "
    "data with REddyProc. Biogeosciences 15, 5015-5030.",
    "Friedman (2001)": "Friedman (2001). Greedy function approximation: a gradient boosting machine. Ann. Stat. 29, "
    "1189-1232.",
    "Lloyd and Taylor (1994)": "Lloyd and Taylor (1994). On the temperature dependence of soil respiration. "
    "Funct. Ecol. 8, 315-323.",
    "Stoffelen (1998)": "Stoffelen (1998). Toward the true near-surface wind speed: error modeling and calibration "
    "using triple collocation. J. Geophys. Res. 103, 7755-7766.",
    "Twine et al. (2000)": "Twine and others (2000). Correcting eddy-covariance flux underestimates over a grassland. "
    "Agric. For. Meteorol. 103, 279-300.",
    "Verma et al. (1986)": "Verma, Baldocchi, Anderson, Matt and Clement (1986). Eddy fluxes of CO2, water vapor, and "
    "sensible heat over a deciduous forest. Boundary-Layer Meteorol. 36, 71-91.",
    "Businger et al. (1971)": "Businger, Wyngaard, Izumi and Bradley (1971). Flux-profile relationships in the "
    "atmospheric surface layer. J. Atmos. Sci. 28, 181-189.",
    "Cellier and Brunet (1992)": "Cellier and Brunet (1992). Flux-gradient relationships above tall plant canopies. "
    "Agric. For. Meteorol. 58, 93-117.",
    "Dyer (1974)": "Dyer (1974). A review of flux-profile relationships. Boundary-Layer Meteorol. 7, 363-372.",
    "Hogstrom (1988)": "Hogstrom (1988). Non-dimensional wind and temperature profiles in the atmospheric surface "
    "layer: a re-evaluation. Boundary-Layer Meteorol. 42, 55-78.",
    "Hogstrom (1996)": "Hogstrom (1996). Review of some basic characteristics of the atmospheric surface layer. "
    "Boundary-Layer Meteorol. 78, 215-246.",
    "Meyers et al. (1996)": "Meyers, Hall, Lindberg and Kim (1996). Use of the modified Bowen-ratio technique to "
    "measure fluxes of trace gases. Atmos. Environ. 30, 3321-3329.",
    "Ohmura (1982)": "Ohmura (1982). Objective criteria for rejecting data for Bowen ratio flux calculations. "
    "J. Appl. Meteorol. 21, 595-598.",
    "Raupach (1989)": "Raupach (1989). Applying Lagrangian fluid mechanics to infer scalar source distributions from "
    "concentration profiles in plant canopies. Agric. For. Meteorol. 47, 85-108.",
    "Kolmogorov (1941)": "Kolmogorov (1941). The local structure of turbulence in incompressible viscous fluid for "
    "very large Reynolds numbers. Dokl. Akad. Nauk SSSR 30, 301-305.",
    "Lu and Willmarth (1973)": "Lu and Willmarth (1973). Measurements of the structure of the Reynolds stress in a "
    "turbulent boundary layer. J. Fluid Mech. 60, 481-511.",
    "Jocher et al. (2020)": "Jocher and others (2020). Assessing decoupling of above and below canopy air masses at a "
    "Norway spruce stand in complex terrain. Agric. For. Meteorol. 294, 108149.",
    "Simpson et al. (1998)": "Simpson, Thurtell, Neumann, den Hartog and Edwards (1998). The validity of similarity "
    "theory in the roughness sublayer above forests. Boundary-Layer Meteorol. 87, 69-99.",
    "Grantz and Vaughn (1999)": "Grantz and Vaughn (1999). Vertical profiles of boundary layer conductance and wind "
    "speed in a cotton canopy measured with heated brass surrogate leaves. Agric. For. Meteorol. 97, 187-197.",
    "Jones (1992)": "Jones (1992). Plants and Microclimate, 2nd edition, chapter 3. Cambridge University Press.",
    "Jarvis and McNaughton (1986)": "Jarvis and McNaughton (1986). Stomatal control of transpiration: scaling up from "
    "leaf to region. Adv. Ecol. Res. 15, 1-49.",
    "Martin (1989)": "Martin (1989). The significance of radiative coupling between vegetation and the atmosphere. "
    "Agric. For. Meteorol. 49, 45-53.",
    "Brutsaert (1975)": "Brutsaert (1975). On a derivable formula for long-wave radiation from clear skies. "
    "Water Resour. Res. 11, 742-744.",
    "Smith et al. (1997)": "Smith, Jarvis and Odongo (1997). Aerodynamic conductances of trees in windbreaks. "
    "Agric. For. Meteorol. 86, 17-31.",
    "Castellví (2004)": "Castellví (2004). Combining surface renewal analysis and similarity theory: a new approach "
    "for estimating sensible heat flux. Water Resour. Res. 40, W05201.",
    "Tillman (1972)": "Tillman (1972). The indirect determination of stability, heat and momentum fluxes in the "
    "atmospheric boundary layer from simple scalar variables during dry unstable conditions. J. Appl. Meteorol. 11, "
    "783-792.",
    "Chen et al. (1997a)": "Chen, Novak, Black and Lee (1997a). Coherent eddies and temperature structure functions "
    "for three contrasting surfaces. Part I. Boundary-Layer Meteorol. 84, 99-123.",
    "Chen et al. (1997b)": "Chen, Novak, Black and Lee (1997b). Coherent eddies and temperature structure functions "
    "for three contrasting surfaces. Part II. Boundary-Layer Meteorol. 84, 125-147.",
    "Paw U et al. (2005)": "Paw U, Snyder, Spano and Su (2005). Surface renewal estimates of scalar exchange. In "
    "Micrometeorology in Agricultural Systems, Agronomy Monograph 47, 455-483.",
    "Detto and Katul (2007)": "Detto and Katul (2007). Simplified expressions for adjusting higher-order turbulent "
    "statistics obtained from open path gas analyzers. Boundary-Layer Meteorol. 122, 205-216.",
    "Van Atta (1977)": "Van Atta (1977). Effect of coherent structures on structure functions of temperature in the "
    "atmospheric boundary layer. Arch. Mech. 29, 161-171.",
    "Ibrom et al. (2007b)": "Ibrom, Dellwik, Larsen and Pilegaard (2007b). On the use of the Webb-Pearman-Leuning "
    "theory for closed-path eddy correlation measurements. Tellus B 59, 937-946.",
    "Schotanus et al. (1983)": "Schotanus, Nieuwstadt and de Bruin (1983). Temperature measurement with a sonic "
    "anemometer and its application to heat and moisture fluxes. Boundary-Layer Meteorol. 26, 81-93.",
    "van Dijk et al. (2004)": "van Dijk, Moene and de Bruin (2004). The principles of surface flux physics. "
    "Internal report 2004/1, Meteorology and Air Quality Group, Wageningen University.",
    "Vickers and Mahrt (1997)": "Vickers and Mahrt (1997). Quality control and flux sampling problems for tower "
    "and aircraft data. J. Atmos. Oceanic Technol. 14, 512-526.",
    "Vitale et al. (2024)": "Vitale, Fratini, Helfter and others (2024). A pre-whitening with block-bootstrap "
    "cross-correlation procedure for temporal alignment of data sampled by eddy covariance systems. Environ. Ecol. "
    "Stat. 31, 219-244.",
    "Webb et al. (1980)": "Webb, Pearman and Leuning (1980). Correction of flux measurements for density effects "
    "due to heat and water vapour transfer. Q. J. R. Meteorol. Soc. 106, 85-100.",
    "Wienhold et al. (1995)": "Wienhold, Welling and Harris (1995). Micrometeorological measurement and source region "
    "analysis of nitrous oxide fluxes from an agricultural soil. Atmos. Environ. 29, 2219-2227.",
    "Langford et al. (2015)": "Langford, Acton, Ammann, Valach and Nemitz (2015). Eddy-covariance data with low "
    "signal-to-noise ratio: time-lag determination, uncertainties and limit of detection. Atmos. Meas. Tech. 8, "
    "4197-4213.",
    "Wilczak et al. (2001)": "Wilczak, Oncley and Stage (2001). Sonic anemometer tilt correction algorithms. "
    "Boundary-Layer Meteorol. 99, 127-150.",
}


_CITATION = re.compile(r"[A-Z][\w'-]*(?: et al\.)? \(\d{4}[a-z]?\)")


def cited_in(text: str, references: Mapping[str, str]) -> list[str]:
    """Refuses a citation that is not among the references, which would otherwise be missing from a paper."""
    cited = {words: reference for words, reference in references.items() if words in text}
    for citation in _CITATION.findall(text):
        if not any(words.endswith(citation) for words in cited):
            raise FluxkitError(f'the method\'s account cites "{citation}", which is not among its `references`; add it')
    return sorted(cited.values(), key=str.casefold)


def as_printed(text: str) -> str:
    """Without brackets within brackets: (Dyer 1974)."""
    return re.sub(r"\(([^()]+) \((\d{4}[ab]?)\)\)", r"(\1 \2)", text)
