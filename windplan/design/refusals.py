"""Say why there is no plan: which rule is in the way, whether that is proved, and what would help."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray
from windplan.design.packing import Bays, what_would_do
from windplan.design.problem import Problem
from windplan.errors import NoPlanError
from windplan.model.barred import barred_sites
from windplan.model.faults import Fault
from windplan.model.limits import Row
from windplan.model.noise_limits import NOISE_KEY, loudest_turbines, too_loud_points
from windplan.wording import counted, listing

# The reactance can take a little off the rise that the resistance gives.
_SURELY = 1.05


def no_plan(text: str, rule: str, *, proved: bool = True) -> NoPlanError:
    """Return the error for a rule that no plan can keep or, if that is not `proved`, that none was found to."""
    verdict = f"Proved: no plan keeps {rule}." if proved else f"Not proved: a plan that keeps {rule} may exist."
    return NoPlanError(f"{text} ({verdict})", rule=rule, proved=proved)


def unproved(error: NoPlanError, lead: str, cure: str = "") -> NoPlanError:
    """Return an error that was proved only for what was tried, which some words before it say."""
    return no_plan(f"{lead}, {str(error).rpartition(' (')[0]} {cure}".strip(), error.rule or "", proved=False)


def refuse_plain_conflicts(problem: Problem) -> None:
    """Raise NoPlanError where it takes no search to see that the rules contradict each other."""
    _refuse_barred_sites(problem)
    _refuse_impossible_feeders(problem)
    _refuse_turbines_too_large(problem)
    _refuse_turbines_too_far(problem)
    _refuse_crossed_rows(problem)
    _refuse_homes_over_limits(problem)
    _refuse_required_over_limits(problem)


def _refuse_barred_sites(problem: Problem) -> None:
    basis, survey = problem.basis, problem.routes.survey
    lost = np.flatnonzero(problem.required & (~survey.reachable | basis.on_standing_line)).tolist()
    if not lost:
        return
    sites = basis.farm.sites
    status, reason = barred_sites(basis)[lost[0]]
    others = f" Nor can {sites.named(lost[1:])} be built." if lost[1:] else ""
    table = basis.settings.sites
    rule, cure = "sites.required", "leave it out with sites.forbid"
    if sites.ids[lost[0]] in table.require:
        rule, cure = "sites.require", "take it out of sites.require"
    elif table.required is True:
        cure += ". Or remove sites.required and give the sites a value, as by sites.penalty"
    elif table.penalty is None and problem.required.all():
        cure += ". Or set sites.penalty, which makes sites optional"
    else:
        cure = "make it optional"
    text = f"{sites.layer.name}: the site {sites.named(lost[:1])} is required but {status}. {reason}{others}"
    if keys := survey.barred_by.get(lost[0]):
        raise no_plan(f"{text} Move it, lower {listing(keys)}, or {cure}.", keys[0], proved=False)
    # Ways over rasters are sampled, and those beyond the clipped area are not looked at.
    may_have_a_way = survey.is_cut_off_by_clipping or bool(basis.farm.max_slope_pct) or lost[0] in survey.roadless
    proved = not may_have_a_way or any(site in basis.farm.excluded for site in lost)
    raise no_plan(f"{text} Move it, ease the rule, or {cure}.", rule, proved=proved)


def _refuse_impossible_feeders(problem: Problem) -> None:
    cabling = problem.basis.cabling
    if cabling is None:
        return
    if cabling.catalogue.is_too_thin.all():
        raise no_plan(
            "every cable is too thin for electrical.fault_ka. Lower that or fault_s, or add a cable with a higher "
            "withstand_ka.",
            "electrical.fault_ka",
        )
    if cabling.has_rings and cabling.max_feeders == 1:
        text = 'a ring needs two bays, and electrical.max_feeders is 1. Raise it, or set topology to "strings".'
        raise no_plan(text, "electrical.max_feeders")
    if cabling.has_rings and cabling.most_cables == 1:
        key = "electrical.max_cables_per_turbine"
        raise no_plan(f"two cables end at each turbine of a ring, and {key} is 1. Raise it, or remove it.", key)


def _refuse_turbines_too_far(problem: Problem) -> None:
    """Refuse a required turbine whose voltage rises too much even alone, on the best cable, the straight way home."""
    basis, cabling = problem.basis, problem.basis.cabling
    if cabling is None or not cabling.most_rise_pct:
        return
    farm = basis.farm
    home_m = KDTree(farm.terminal_xy[: len(farm.substations)]).query(farm.site_xy)[0]
    nominal = basis.power_mw * home_m * cabling.catalogue.usable.ohm_per_m.real.min() / cabling.voltage_kv**2
    # With a rise of r, the current is less than nominal by the factor 1 + r. So r (1 + r) is the nominal rise.
    rise_pct = 100 * (np.sqrt(0.25 + nominal) - 0.5) * (problem.required & ~farm.standing_sites)
    if rise_pct.max() > cabling.most_rise_pct * _SURELY:
        key = "electrical.max_voltage_rise_pct"
        raise no_plan(
            f"the voltage at {farm.sites.named([int(rise_pct.argmax())])} rises by {rise_pct.max():.3g}% even with a "
            f"feeder of its own, and {key} is {cabling.most_rise_pct:g}. Raise it, or add a larger cable.",
            key,
        )


def rule_not_kept(fault: Fault) -> NoPlanError:
    """Return the error for a search that ended with nothing better than a layout with a fault."""
    text = f"no layout was found that keeps {fault.rule}. In the best one: {fault.text} Ease that rule."
    return no_plan(text, fault.rule, proved=False)


def _refuse_turbines_too_large(problem: Problem) -> None:
    basis = problem.basis
    large = np.flatnonzero(problem.required & basis.too_large)
    if len(large) and basis.cabling:
        catalogue = basis.cabling.catalogue
        enough_mw = _rating_for(basis.power_mw[large].max(), catalogue.derating[0])
        raise no_plan(
            f"the turbine at {basis.farm.sites.named(large[:1])} gives {basis.power_mw[large[0]]:g} MW, but the "
            f"largest cable carries {catalogue.most_mw:.4g} MW. Add a cable of {enough_mw:g} MW or more.",
            "cables.capacity_mw",
        )


def _refuse_crossed_rows(problem: Problem) -> None:
    for floor in problem.limits.floors:
        for row in problem.basis.limits.rows:
            if not row.is_floor and np.array_equal(row.weights, floor.weights) and row.excess(floor.limit) > 0:
                text = f"{floor.key} = {floor.limit:g} is above {row.key} = {row.limit:g}. Change one of them."
                raise no_plan(text, floor.key)


def _refuse_homes_over_limits(problem: Problem) -> None:
    """Refuse a home that the neighbours, or they and what stands, or those and the required sites make too loud."""
    noise, stands = problem.whole.noise, problem.whole.farm.standing_sites
    if noise is None or not any(row.key == NOISE_KEY for row in problem.limits.broken_rows(problem.required)):
        return
    own_limit = "give such a home a limit of its own in a column, or leave it out with `where`"
    no_room = f"That leaves no room for any new turbine. Check the sound powers, {own_limit}."
    optional = "Make the loudest optional or forbid it, choose a quieter turbine, or raise the limit."
    for built, cause, cure in (
        (np.zeros_like(stands), "the neighbours alone", no_room),
        (stands, "the turbines that stand already", no_room),
        (stands | problem.required, "the required turbines", optional),
    ):
        if over := list(too_loud_points(noise, built)):
            point, level = over[0]
            others = [f'"{noise.id_of(other)}"' for other, _ in over[1:]]
            also = f" It is too loud at {listing(others)} as well." if others else ""
            raise no_plan(
                f'{noise.receptors.layer.name}: {cause} bring "{noise.id_of(point)}" to {level}. It hears '
                f"{loudest_turbines(noise, point, built)}.{also} {cure}",
                NOISE_KEY,
            )


def _refuse_required_over_limits(problem: Problem) -> None:
    for row in problem.limits.broken_rows(problem.required):
        if not row.is_floor:
            needed = row.of_required.format(total=row.weights @ problem.required, unit=row.unit)
            raise no_plan(f"{needed}, but {row.key} is {row.limit:g}. Raise it, or make some sites optional.", row.key)
    conflicts = problem.limits.conflicts
    settings = problem.basis.settings
    for pair in conflicts.among(problem.required):
        if settings.sites.file is None and not settings.has_optional_sites:
            raise no_plan(
                f"all generated sites are required, but some are nearer than {conflicts.key}. "
                "Give them a value, by sites.penalty or [finance], and do not set sites.required.",
                conflicts.key,
            )
        rule = f"and {conflicts.key} is {conflicts.spacing_m:g}"
        if conflicts.is_ellipse:
            rule = f"under {conflicts.rule_between(*pair)}"
        raise no_plan(
            f"the sites {problem.basis.farm.sites.named(pair)} are both required, but {conflicts.apart_m(*pair):.0f} m "
            f"apart, {rule}. Lower it, or make one optional.",
            conflicts.key,
        )


def too_few_feeders(problem: Problem, bays: Bays, *, proved: bool) -> NoPlanError:
    """Return the error for required sites that do not fit in the bays."""
    cabling = problem.basis.cabling
    assert cabling is not None
    proved &= not _may_have_untried_plans(problem)
    if problem.taps:
        return _too_little_room(problem, bays, proved=proved)
    feeders, capacity_mw = what_would_do(bays, problem.required)
    usable = int(np.isin(bays.part, bays.site_part[problem.required]).sum())
    carriers = f"{counted(usable, 'ring' if cabling.has_rings else 'feeder')} of at most {bays.most_mw:.4g} MW"
    larger = f", or to add a cable of {_rating_for(capacity_mw, cabling.catalogue.derating[0]):g} MW"
    if bays.takes_one_turbine:
        carriers = f"{counted(usable, 'feeder')} of one turbine each (electrical.max_cables_per_turbine)"
        larger = ""
    if cabling.has_rings:
        feeders *= 2
    each = " for each substation" if len(problem.basis.farm.substations) > 1 else ""
    trouble = f"which {carriers} cannot carry" if proved else f"and no way was found to share them among {carriers}"
    return no_plan(
        f"{bays.power_mw @ problem.required:g} MW must be built, {trouble}. It would be enough to set "
        f"electrical.max_feeders to {feeders}{each}{larger}.",
        "electrical.max_feeders",
        proved=proved,
    )


def _too_little_room(problem: Problem, bays: Bays, *, proved: bool) -> NoPlanError:
    is_tap = bays.substation >= problem.substations
    kind = "ring" if problem.basis.cabling and problem.basis.cabling.has_rings else "feeder"
    trouble = "which is more than there is room for" if proved else "and no way was found to fit them in"
    return no_plan(
        f"{bays.power_mw @ problem.required:g} MW must be added, {trouble}: the cables that stand take "
        f"{bays.capacity_mw[is_tap].sum():.4g} MW more, and the free bays {counted(int((~is_tap).sum()), kind)} of at "
        f"most {bays.most_mw:.4g} MW. Raise electrical.max_feeders, add a substation, or make some sites optional.",
        "electrical.max_feeders",
        proved=proved,
    )


def floor_out_of_reach(problem: Problem, floor: Row, nearest: BoolArray, *, is_most: bool, proved: bool) -> NoPlanError:
    """Return the error for a floor that the `nearest` choice misses. It may be known that this gives the most."""
    limits, cabling = problem.limits, problem.basis.cabling
    if _may_have_untried_plans(problem):
        is_most = proved = False
    others = {row.key: row.setting for row in limits.rows if row is not floor}
    if problem.whole.too_loud.any():
        others[NOISE_KEY] = NOISE_KEY
    if len(limits.conflicts.pairs):
        others[limits.conflicts.key] = limits.conflicts.setting
    if problem.bays and cabling and cabling.max_feeders:
        others["electrical.max_feeders"] = f"electrical.max_feeders = {cabling.max_feeders}"
    within = f" within {listing(list(others.values()))}" if others else ""
    verdict = "the sites that can be built give at most" if is_most else "the most that was found is"
    return no_plan(
        f"{floor.key} is {floor.limit + floor.standing:g}, but{within} {verdict} "
        f"{floor.weights @ nearest + floor.standing:g} {floor.unit}. "
        "Lower it, or ease the other rules.",
        floor.key,
        proved=proved,
    )


def _may_have_untried_plans(problem: Problem) -> bool:
    """Tell whether a plan might lead beyond the clipped area, or hang turbines of one cable each on junctions.

    And for unequal turbines, or on several pieces of ground, only one way to share out spare capacity is tried.
    """
    if problem.bays and problem.bays.room_mw is not None:
        power_mw = problem.basis.power_mw[problem.allowed]
        if np.ptp(power_mw) or len(np.unique(problem.bays.site_part[problem.allowed])) > 1:
            return True
    may_use_junctions = bool(problem.bays and problem.bays.takes_one_turbine and problem.basis.branches_anywhere)
    return problem.routes.survey.is_cut_off_by_clipping or may_use_junctions


def _rating_for(load_mw: float, derating: float) -> float:
    """Return the capacity, in hundredths of a MW, of a cable that carries a load alone in its trench."""
    return math.ceil(100 * load_mw / derating - 1e-6) / 100
