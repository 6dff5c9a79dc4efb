"""The methods that propose layouts from the links, and may prove them the best."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from pcst.compiled import RecordArray
from pcst.options import Options
from windplan.design.feeders import NO_RIVAL, Rival
from windplan.design.findings import Findings
from windplan.design.links.branching import ROOT_WORK, LinkSearch
from windplan.design.links.laying import stops_of
from windplan.design.links.problem import LinkProblem
from windplan.design.outcome import meets
from windplan.routing.graph import RouteGraph

# The share of the time left that a phase may take.
_FIRST_LINKS_TIME = 0.3
_LAST_LINKS_TIME = 0.85
# With so few sites, the links get about a second to themselves.
_FEW_SITES_FOR_LINKS = 50
_FIRST_LINK_WORK = 2.5e8


def try_links(findings: Findings) -> None:
    """Begin the search on the links. On a small farm that soon has the best plan, and the proof."""
    links = LinkProblem(findings.problem)
    if links.fits and findings.search:
        search = LinkSearch(links, branches=links.gives_layouts)
        findings.link_searches.append(search)
        if len(links.sites) <= _FEW_SITES_FOR_LINKS:
            findings.note_clock(search.advance(_FIRST_LINK_WORK, findings.clock.share(_FIRST_LINKS_TIME)))
            if search.is_done:
                _offer_links(findings, search, may_uncross=False)


@contextmanager
def links_alongside(findings: Findings, clock: Options) -> Iterator[Rival]:
    """Go on with the links in another thread. If they end in proof, the annealing may stop, and counts for nothing.

    So the plan does not depend on how far the annealing had come by then.
    """
    if not findings.link_searches:
        yield NO_RIVAL
        return
    search = findings.link_searches[-1]

    def go_on() -> RecordArray | None:
        if not search.is_done:
            findings.note_clock(search.advance(ROOT_WORK, clock))
            if search.is_done:
                _offer_links(findings, search, may_uncross=False)
        return _layout_of(findings, search)

    with ThreadPoolExecutor(1) as core:
        try:
            yield Rival(core.submit(go_on).result, lambda: findings.is_proven)
        finally:
            search.is_done = True


def branch_on_links(findings: Findings) -> None:
    """Branch until no better links are left, or the time is up. The best plan's own trenches count as routes."""
    if findings.is_proven or not any(search.branches for search in findings.link_searches):
        return
    if not findings.may_go_on():
        return
    assert findings.best is not None
    search = LinkSearch(LinkProblem(findings.problem, (_trenches(findings),)), after=findings.link_searches[-1])
    if not findings.best.faults:
        search.beat(findings.best.objective)
    findings.link_searches.append(search)
    findings.note_clock(search.advance(np.inf, findings.time_for_feeders(_LAST_LINKS_TIME)))
    _offer_links(findings, search, may_uncross=True)


def _offer_links(findings: Findings, links: LinkSearch, *, may_uncross: bool) -> None:
    """Lay out the best links, and see whether they prove the best plan."""
    search = findings.search
    assert search is not None and findings.best is not None
    if (stops := _layout_of(findings, links)) is not None:
        found = search.priced(stops)
        if found.breaches and found.cost < np.inf and may_uncross:
            annealed = search.uncrossed(found.stops, 1.0, findings.time_for_feeders(_LAST_LINKS_TIME))
            findings.note_clock(annealed.is_cut_short)
            found = annealed.best
        if not found.breaches and found.cost < np.inf:
            findings.offer_mended(search, found)
    findings.is_proven = meets(findings.best, links.bound_with([_trenches(findings)]))


def _trenches(findings: Findings) -> RouteGraph:
    assert findings.best is not None
    return findings.best.trenches.with_taps(findings.problem.routes.taps)


def _layout_of(findings: Findings, links: LinkSearch) -> RecordArray | None:
    assert findings.search is not None
    return None if links.best is None else stops_of(links.links, links.best, findings.search.arrays)
