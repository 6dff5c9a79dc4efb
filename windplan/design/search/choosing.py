"""Change which sites are built, within the limits."""

from __future__ import annotations

import numpy as np

from pcst.compiled import step
from windplan.design.search.model import BUILT_MW, SLACK_MW, TOGGLES, TURBINES, WORK, Sites, Workshop, chance

_SAMPLES = 24


@step
def toggle(sites: Sites, shop: Workshop, site: int) -> None:
    """Build a site or give it up, and note that for `undo_toggles`."""
    shop.built[site] = not shop.built[site]
    sign = 1 if shop.built[site] else -1
    shop.counters[TURBINES] += sign
    shop.totals[BUILT_MW] += sign * sites.power_mw[site]
    for other in range(len(sites.wake)):
        shop.wake_at[other] += sign * sites.wake[site, other]
    shop.counters[WORK] += len(sites.wake) // 16
    shop.toggled[shop.counters[TOGGLES]] = site
    shop.counters[TOGGLES] += 1


@step
def undo_toggles(sites: Sites, shop: Workshop) -> None:
    for place in range(shop.counters[TOGGLES] - 1, -1, -1):
        shop.counters[TOGGLES] = place
        toggle(sites, shop, shop.toggled[place])
    shop.counters[TOGGLES] = 0


@step
def _over_limit(sites: Sites, shop: Workshop, site: int) -> bool:
    more_mw = shop.totals[BUILT_MW] + sites.power_mw[site]
    return shop.counters[TURBINES] >= sites.max_turbines or more_mw > sites.max_mw + SLACK_MW


@step
def _fits(sites: Sites, shop: Workshop, site: int) -> bool:
    if shop.built[site] or _over_limit(sites, shop, site):
        return False
    for place in range(sites.rival_start[site], sites.rival_start[site + 1]):
        if shop.built[sites.rival[place]]:
            return False
    return True


@step
def force_in(sites: Sites, shop: Workshop, site: int) -> None:
    """Build a site, giving up its rivals and, for the limits, some of the poorer turbines anywhere."""
    for place in range(sites.rival_start[site], sites.rival_start[site + 1]):
        if shop.built[sites.rival[place]] and not sites.required[sites.rival[place]]:
            toggle(sites, shop, sites.rival[place])
    for _ in range(3):
        if not _over_limit(sites, shop, site):
            break
        poorest, least, share = -1, np.inf, chance(shop.counters) ** 2
        for other in range(len(shop.built)):
            may_go = shop.built[other] and not sites.required[other] and (poorest < 0 or chance(shop.counters) < share)
            if may_go and sites.value[other] - shop.wake_at[other] < least:
                poorest, least = other, sites.value[other] - shop.wake_at[other]
        shop.counters[WORK] += len(shop.built) // 2
        if poorest >= 0:
            toggle(sites, shop, poorest)
    if _fits(sites, shop, site):
        toggle(sites, shop, site)


@step
def fill_in(sites: Sites, shop: Workshop, seeds: int, most: int) -> None:
    """Build up to `most` sites, each the best of a sample from round the first `seeds` sites of `shop.order`."""
    samples = 1 + int(_SAMPLES * chance(shop.counters))
    for added in range(most + 8):
        is_short = shop.totals[BUILT_MW] < sites.min_mw - SLACK_MW
        if added >= most and not is_short:
            return
        best, best_gain = -1, -np.inf if is_short else 0.0
        for tried in range(2 * _SAMPLES):
            if tried >= samples and best >= 0:
                break
            seed = shop.order[int(seeds * chance(shop.counters))]
            site = sites.near[seed, int(sites.near.shape[1] * chance(shop.counters) ** 2)]
            gain = np.inf if sites.required[site] else sites.value[site] - shop.wake_at[site]
            if gain > best_gain and _fits(sites, shop, site):
                best, best_gain = site, gain
            shop.counters[WORK] += 4
        if best < 0:
            return
        toggle(sites, shop, best)
