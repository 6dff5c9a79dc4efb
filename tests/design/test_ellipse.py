import numpy as np
import pytest

import windplan
from tests.farms import farm, lines, points
from tests.shared import ROOT
from windplan.model.limits import limits_of
from windplan.pipeline.planner import Planner
from windplan.project.settings import LimitsTable

ELLIPSE = {"min_spacing_m": 400, "min_spacing_along_m": 800}
# The second is east of the first, and the third north of it.
SITES = [(1000, 0), (1600, 0), (1000, 600)]


def spaced(penalty=(900_000, 800_000, 700_000), **keys):
    return farm(SITES, penalty=penalty and list(penalty), limits=ELLIPSE | keys)


@pytest.mark.parametrize(("bearing", "rejected"), [(270, ["T2"]), (90, ["T2"]), (0, ["T3"])])
def test_sites_keep_further_apart_along_the_wind(bearing, rejected):
    plan = windplan.plan(spaced((2e6, 8e5, 7e5), prevailing_deg=bearing))
    sites = plan.sites[plan.sites["status"] == "rejected"]
    assert sites["id"].tolist() == rejected and plan.summary["prevailing_deg"] == bearing
    assert sites["reason"].iloc[0].startswith("Too near T1: 600 m, under the 800 m that")


def test_required_sites_and_drawings_are_told_the_spacing_in_their_direction():
    with pytest.raises(windplan.NoPlanError, match="600 m apart, under the 800 m"):
        windplan.plan(spaced(None, prevailing_deg=270))
    (fault,) = windplan.check(spaced(prevailing_deg=270), lines([(0, 0), *SITES[:2]])).summary["faults"]
    assert '"T1" and "T2" are nearer than the 800 m' in fault


def test_the_cliques_hold_every_pair_and_no_other():
    xy = np.random.default_rng(0).uniform(0, 2500, (150, 2))
    conflicts = limits_of(LimitsTable(**ELLIPSE), xy, np.ones(150), bearing_deg=30).conflicts
    east, north = (xy[:, None] - xy).T
    along, across = east / 2 + north * 0.75**0.5, east * 0.75**0.5 - north / 2
    assert ((conflicts.cliques.T @ conflicts.cliques).toarray() > 0).tolist() == (
        np.hypot(along / 800, across / 400) < 0.9995
    ).tolist()


def test_the_direction_is_the_roses_or_has_to_be_given(tmp_path):
    rows = "".join(f"{deg},{45 if deg == 60 else 5},8,2\n" for deg in range(0, 360, 30))
    (tmp_path / "rose.csv").write_text(f"direction,frequency,A,k\n{rows}", encoding="utf-8")
    turbine = next((ROOT / "layers").glob("*turbine*.csv"))
    wind = {"rose": tmp_path / "rose.csv", "turbine": turbine, "wakes": False}
    project = windplan.Project(sites=points(SITES), substations=points([(0, 0)]), limits=ELLIPSE, wind=wind)
    stretch = Planner().problem(project).basis.limits.conflicts.stretch
    assert stretch @ (0.75**0.5, 0.5) == pytest.approx((0.75**0.5 / 2, 0.25))
    with pytest.raises(windplan.InputError, match=r"Add limits\.prevailing_deg"):
        spaced()
    with pytest.raises(windplan.InputError, match="needs min_spacing_m"):
        spaced(min_spacing_m=None, prevailing_deg=0)
