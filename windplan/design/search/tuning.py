"""The search's tuning. None of it affects which layouts are valid, or what they cost."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """A `chance` is that of each step, and a pair `..._low`, `..._high` is a range from which each step draws.

    A drawn chance below 0 means never, and one above 1 always, so a range may give its ends weight.
    """

    # Where a step cuts. Wider cuts find deeper changes, and take longer.
    at_turbine_chance: float = 0.6
    """To cut round a built turbine, and not round any site."""
    most_cut: int = 13
    cut_skew: float = 1.5
    """The higher, the more often few turbines are cut."""
    second_area_chance: float = 0.4
    """To cut a second, smaller area on the way home, whose turbines a passing feeder might take in."""
    passing_chance: float = 0.2
    """To count a turbine as near if its cable passes near."""
    isolate_high: float = 1.5
    """For each turbine cut, to cut it from its children too."""
    free_feeder_high: float = 1.2
    """For each turbine cut, to cut its feeder from the substation too, so that it can find a new way home."""

    # Which sites change.
    same_sites_chance: float = 0.4
    give_up_low: float = -0.4
    give_up_high: float = 1.2
    """For each turbine cut, to give it up."""
    give_up_nearest_extra: float = 0.5
    elsewhere_chance: float = 0.3
    """To build in another place what was given up here."""
    force_chance: float = 0.5
    """To build one site whatever it displaces."""
    most_displaced: int = 3
    refill_high: float = 2.0
    """How many sites are built for each that was given up."""
    most_extra_sites: int = 8
    extra_sites_skew: float = 4.0
    most_samples: int = 24
    """Each new site is the best of up to so many: greedy with many, and random with few."""

    # How loose trees are joined. Noise is the share of choices that are not the greedy one.
    usual_noise: float = 0.25
    wild_noise: float = 1.5
    wild_chance: float = 0.1
    inward_chance: float = 0.6
    outward_chance: float = 0.1
    """To join the trees from afar inward, or from near outward. Else their order is random."""
    light_feeder_low: float = 0.3
    """With noise, feeders are kept to a share of their capacity, which may spare a larger cable or a trench."""
    light_for_voltage_chance: float = 0.3
    """To keep them so even with little noise, where the voltage rise is limited."""
    uneven_ring_chance: float = 0.5
    digging_low: float = 0.3
    digging_high: float = 1.5
    """With noise, a new trench counts for less, as it may come to be shared, or for more."""
    homing_low: float = -0.34
    homing_high: float = 0.85
    """Joining a loose tree nearer home shortens the feeder to come. This share of that is credited."""
    lure_chance: float = 0.15
    lure_low: float = 0.3
    """To make the edges at one node count for a share of their cost. A fork there pays only once a second cable comes,
    so the first would never take the detour."""
    long_way_chance: float = 0.25
    """To look for routes that pass turbines too. Without, a step takes a fraction of the time."""
    horizon_low: float = 2.0
    horizon_high: float = 6.0
    """How far a feeder looks all round for another with room, in usual runs."""
    shared_runs: float = 8.0
    """For how many usual runs a feeder hopes to share a trench on its way home."""
    minding_sides_chance: float = 0.6
    """To shun every node with cables on both sides, though in shared trenches that need not be a crossing."""
    usual_sources: int = 48
    all_sources_chance: float = 0.1
    """A large tree mostly tries to leave only from its first stops, which lie near where it was cut."""

    # The price of a breach. It rises while the chain is mostly in breach, and falls while it seldom is.
    first_breach_cost: float = 10.0
    least_breach_cost: float = 0.5
    most_breach_cost: float = 1e7
    """As multiples of the first temperature."""
    share_in_breach: float = 0.3
    """The share of steps in breach that is aimed at."""
    breach_cost_step: float = 1.2

    # The temperature.
    heat: float = 0.15
    """At first, as a share of what one usual change costs."""
    second_chain_heat: float = 2.0
    cooling: float = 0.06
    """The last temperature of both chains, over the first chain's first."""
    meetings: tuple[float, float, float] = (0.6, 0.75, 0.9)
    """The shares of the work at which the worse chain starts anew from the best layout."""

    # Windows.
    most_turbines_at_once: int = 200
    window_stops: int = 160
    least_window_feeders: int = 5
    window_sight: float = 0.4
    """In a window a feeder looks this share as far, since most of what it would see stands still."""

    # Recombining whole feeders.
    pooling_margin: float = 20.0
    """A trial's feeders are kept unless it is dearer by this many times the first temperature."""
    recombining_heat: float = 2.0
    """Chains may run hotter by this factor where the best of what they pass is put together."""
    free_share: float = 0.7
    """Where cables may not cross, the share of the work in which they still may, as that search is far quicker."""
    uncrossing_heat: float = 0.3
    """The rest starts at this share of the first temperature."""
    pooled_stops: int = 400_000


TUNING = Tuning()
