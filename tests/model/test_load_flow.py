"""Currents, losses and voltages, against pandapower and against a sum by hand."""

import math

import pandapower
import pytest

import windplan
from tests.farms import example_without_works, farm
from windplan.project.indicative import indicative_cables


def solved_by_pandapower(plan, power_factor):
    """Return the network, with a line for each run in order, and the bus of each node."""
    net, cables = pandapower.create_empty_network(), {cable.name: cable for cable in indicative_cables(33)}
    bus = {node: pandapower.create_bus(net, vn_kv=33) for node in sorted({*plan.cables["from"], *plan.cables["to"]})}
    for substation in plan.substations["id"]:
        pandapower.create_ext_grid(net, bus[substation], vm_pu=1)
    for site in plan.sites[plan.sites["status"] == "built"].itertuples():
        pandapower.create_sgen(net, bus[site.id], site.power_mw, site.power_mw * math.tan(math.acos(power_factor)))
    for run in plan.cables.to_dict("records"):
        cable = cables[run["cable"]]
        pandapower.create_line_from_parameters(
            net,
            bus[run["from"]],
            bus[run["to"]],
            # pandapower takes no line without a length.
            length_km=max(run["length_m"], 0.001) / 1000,
            r_ohm_per_km=cable.resistance_ohm_per_km,
            x_ohm_per_km=cable.reactance_ohm_per_km,
            # windplan leaves capacitance out.
            c_nf_per_km=0,
            max_i_ka=cable.ampacity_a / 1000,
        )
    pandapower.runpp(net, numba=False, tolerance_mva=1e-5)
    return net, bus


@pytest.mark.parametrize("power_factor", [1.0, 0.95])
@pytest.mark.quick_cases(1)
def test_every_run_of_the_example_agrees_with_pandapower(power_factor):
    project = example_without_works().replace({"electrical.power_factor": power_factor})
    plan = windplan.plan(project, engine="gw")
    runs, (net, bus) = plan.cables, solved_by_pandapower(plan, power_factor)
    assert len(runs) > 20
    rise_pct = 100 * (net.res_bus["vm_pu"][runs["from"].map(bus)] - 1)
    assert runs["current_a"].tolist() == pytest.approx((1000 * net.res_line["i_ka"]).tolist(), rel=0.02)
    # These two columns have four decimals.
    assert runs["loss_kw"].tolist() == pytest.approx((1000 * net.res_line["pl_mw"]).tolist(), rel=0.02, abs=1e-4)
    assert runs["voltage_rise_pct"].tolist() == pytest.approx(rise_pct.tolist(), rel=0.02, abs=1e-4)


def test_the_losses_of_one_run_match_a_sum_by_hand():
    cable = {"name": "one", "capacity_mw": 20, "cost_per_m": 50, "resistance_ohm_per_km": 0.2}
    rules = {"voltage_kv": 20, "power_factor": 0.9, "loss_load_factor": 0.3, "loss_price_per_mwh": 50}
    project = farm([(3000, 0)], power_mw=9, cables=[cable], electrical=rules | {"loss_discount_rate": 0.05})
    summary = windplan.plan(project, engine="gw").summary
    # 10 MVA at 20 kV are 288.7 A. Three phases of 0.6 ohm lose 150 kW, for 0.3 of 8,760 hours.
    assert summary["losses_mwh_per_year"] == pytest.approx(394.2, rel=1e-4)
    # 25 years at 5% are worth 14.094 years.
    assert summary["costs"]["losses"] == pytest.approx(394.2 * 50 * 14.094, rel=1e-4)
