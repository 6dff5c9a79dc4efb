"""The problem of extending a farm that stands, as one of new sites alone in which the taps are substations too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from windplan.design.problem import Problem
from windplan.design.taps import taps_of


def extension_of(problem: Problem) -> Problem:
    """Return the problem that the methods and the bound work on. Where nothing stands, that is the problem itself.

    The sites keep their numbers, and those that stand may not be built. Its objective is that of the whole farm, as
    what stands costs nothing and loses only what the new turbines add.
    """
    basis, routes, farm = problem.basis, problem.routes, problem.basis.farm
    if basis.standing is None:
        return problem
    stands = farm.standing_sites
    allowed = problem.allowed & ~stands & ~(basis.limits.conflicts.rivals @ stands > 0)
    taps = taps_of(basis, allowed)
    nodes = routes.graph.nodes_with_taps(taps.sites)
    graph = routes.graph.with_taps(taps.sites)
    terminals = nodes[: graph.terminals]

    outlets = replace(
        farm.substations,
        ids=farm.substations.ids + tuple(farm.sites.ids[site] for site in taps.sites),
        lonlat=np.vstack([farm.substations.lonlat, farm.sites.lonlat[taps.sites]]),
        standing=None,
    )
    new_farm = replace(farm, substations=outlets, sites=replace(farm.sites, standing=None), existing=None)
    survey = routes.survey
    survey = replace(survey, farm=new_farm, part=survey.part[terminals], cut_off=survey.cut_off[terminals])
    outside = routes.outside
    if outside:
        outside = replace(outside, exit_point=outside.exit_point[nodes], exit_cost=outside.exit_cost[nodes])
        outside.exit_cost[graph.substations + taps.sites] = np.inf
    values = replace(basis.values, value=np.where(stands, 0.0, problem.value), required=problem.required & ~stands)
    return Problem(
        replace(basis, survey=survey, values=values, limits=basis.limits.beside(stands)),
        replace(routes, survey=survey, graph=graph, outside=outside, taps=taps.sites),
        only=allowed,
        taps=taps,
    )
