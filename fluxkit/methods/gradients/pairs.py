"""Which pairs of heights may be used."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from fluxkit.engine.fields import AIR
from fluxkit.engine.inputs import Inputs, PendingFields
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gradients.options import GradientOptions
from fluxkit.methods.shared.profiles import Profile, by_source

WHY_NOT_IN_CANOPY = (
    "flux-gradient theory fails there, since leaves are sources and large eddies carry fluxes against the gradient"
)


def choose_pairs(
    heights: Iterable[frozenset[float]], what: str, inputs: Inputs, options: GradientOptions, corrected: bool = False
) -> list[tuple[float, float]]:
    """`heights` are the sets within which a pair is of use."""
    possible = sorted({pair for levels in heights for pair in combinations(sorted(levels), 2)})
    if not possible:
        raise inputs.lacking(f"{what} at the same two heights", "map a profile, or correct its sensors' heights")
    if options.heights != "all":
        if options.heights not in possible:
            listed = ", ".join(f"{height:g}" for height in sorted({height for pair in possible for height in pair}))
            raise RecipeError(f"{what} must be measured at both heights; choose two of {listed}", ("heights",))
        possible = [options.heights]
    canopy = list((inputs.site.canopy_height or {}).values())
    if not canopy:
        warn("the site has no canopy_height, so nothing checks that the sensors are above the canopy; give it")
        return possible
    pairs = [pair for pair in possible if pair[0] >= min(canopy) and pair[0] > 0]
    if not pairs:
        raise RecipeError(
            f"the sensor at {possible[-1][0]:g} m is inside the {min(canopy):g} m canopy, and {WHY_NOT_IN_CANOPY}; "
            "use two heights above the canopy",
            ("heights",),
        )
    if not corrected and pairs[0][0] < (top := options.top_of_sublayer(max(canopy))):
        warn(
            f"the sensor at {pairs[0][0]:g} m is in the roughness sublayer (up to {top:g} m), where diffusivities "
            "exceed similarity theory's and differ among scalars; use higher levels, or `aerodynamic`'s `sublayer`"
        )
    return pairs


def gather(
    inputs: Inputs, profiles: dict[str, Profile], others: Sequence[str], named: dict[str, list[str]] | None = None
) -> PendingFields:
    """The profiles, the air's state and some other variables, over the span of the first profile."""
    wanted = by_source(profiles.values())
    for source, names in (named or {}).items():
        wanted.setdefault(source, []).extend(names)
    inputs.holders("TA")
    span = inputs.span(*(inputs.named(source, "inputs") for source in next(iter(profiles.values())).sources))
    return inputs.fields([*AIR, *others], span, named=wanted)
