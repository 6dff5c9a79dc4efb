"""Change which sites are built, within the limits."""

from __future__ import annotations

import numpy as np

from pcst.compiled import FloatArray, merged_step, unsigned
from windplan.design.search.problem import SearchProblem, SiteLimits
from windplan.design.search.state import NONE, State, chance
from windplan.design.search.tuning import TUNING


@merged_step
def toggle(problem: SearchProblem, state: State, site: int) -> None:
    """Build a site or give it up, and note that for `undo_toggles`."""
    state.built[site] = not state.built[site]
    sign = 1 if state.built[site] else -1
    for row in range(len(state.row_total)):
        state.row_total[row] += sign * problem.limits.weight[site, row]
    state.status.work += len(state.row_total) // 16
    if len(problem.wake):
        for place in range(len(problem.candidates)):
            other = unsigned(problem.candidates[place])
            state.wake_at[other] += sign * problem.wake[site, other]
        state.status.work += len(problem.candidates) // 8
    state.toggled[state.status.toggles] = site
    state.status.toggles += 1


@merged_step
def undo_toggles(problem: SearchProblem, state: State) -> None:
    for place in range(state.status.toggles - 1, -1, -1):
        # The toggle is noted again in the same place.
        state.status.toggles = place
        toggle(problem, state, state.toggled[place])
    state.status.toggles = 0


@merged_step
def breaks_a_row(limits: SiteLimits, row_total: FloatArray) -> bool:
    """Tell whether the built sites break a row. No site is built past a ceiling, so that row is a floor."""
    for row in range(len(row_total)):
        if row_total[row] > limits.most[row]:
            return True
    return False


@merged_step
def _ceiling_against(limits: SiteLimits, row_total: FloatArray, site: int) -> int:
    """Return the first row that building a site would take over its ceiling, or NONE."""
    for row in range(len(row_total)):
        weight = limits.weight[site, row]
        if weight > 0 and row_total[row] + weight > limits.most[row]:
            return row
    return NONE


@merged_step
def _fits(limits: SiteLimits, state: State, site: int) -> bool:
    if state.built[site] or _ceiling_against(limits, state.row_total, site) != NONE:
        return False
    for place in range(limits.rival_start[site], limits.rival_start[site + 1]):
        if state.built[limits.rival[place]]:
            return False
    return True


@merged_step
def gain_of(problem: SearchProblem, state: State, site: int) -> float:
    """Return what a site is worth beside the built ones, before its cable."""
    return np.inf if problem.sites[site].required else problem.sites[site].value - state.wake_at[site]


@merged_step
def force_in(problem: SearchProblem, state: State, site: int) -> None:
    """Build a site, giving up its rivals and, for the ceilings, some of the poorer turbines anywhere."""
    limits = problem.limits
    for place in range(limits.rival_start[site], limits.rival_start[site + 1]):
        rival = limits.rival[place]
        if state.built[rival] and not problem.sites[rival].required:
            toggle(problem, state, rival)
    for _ in range(TUNING.most_displaced):
        row = _ceiling_against(limits, state.row_total, site)
        if row == NONE:
            break
        poor = _a_poor_turbine(problem, state, row)
        if poor >= 0:
            toggle(problem, state, poor)
    if _fits(limits, state, site):
        toggle(problem, state, site)


@merged_step
def _a_poor_turbine(problem: SearchProblem, state: State, row: int) -> int:
    """Return, of a random share of the turbines that may be given up, the poorest for its use of a row, or NONE."""
    share = chance(state.status) ** 2
    poorest = NONE
    least = np.inf
    for place in range(len(problem.candidates)):
        site = problem.candidates[place]
        if state.built[site] and not problem.sites[site].required and (poorest < 0 or chance(state.status) < share):
            weight = problem.limits.weight[site, row]
            gain = gain_of(problem, state, site) / weight if weight > 0 else np.inf
            if gain < least:
                poorest = site
                least = gain
    state.status.work += len(problem.candidates) // 2
    return poorest


@merged_step
def fill_in(problem: SearchProblem, state: State, seeds: int, wanted: int) -> None:
    """Build up to `wanted` sites, and a few more for a floor, near the first `seeds` sites of the ranking."""
    samples = 1 + int(TUNING.most_samples * chance(state.status))
    for added in range(wanted + TUNING.most_extra_sites):
        is_short = breaks_a_row(problem.limits, state.row_total)
        if added >= wanted and not is_short:
            return
        site = _best_of_a_sample(problem, state, seeds, samples, -np.inf if is_short else 0.0)
        if site < 0:
            return
        toggle(problem, state, site)


@merged_step
def _best_of_a_sample(problem: SearchProblem, state: State, seeds: int, samples: int, least_gain: float) -> int:
    """Return the site that gains most of some near the seeds that fit, or NONE. Look longer while there is none."""
    best = NONE
    best_gain = least_gain
    for tried in range(2 * TUNING.most_samples):
        if tried >= samples and best >= 0:
            break
        seed = state.ranking[int(seeds * chance(state.status))].item
        site = problem.near[seed, int(problem.near.shape[1] * chance(state.status) ** 2)]
        gain = gain_of(problem, state, site)
        if gain > best_gain and _fits(problem.limits, state, site):
            best = site
            best_gain = gain
        state.status.work += 4 + len(state.row_total) // 16
    return best
