"""The words in which the report gives each setting."""

from __future__ import annotations

from typing import Any

WORKS_GROUP = "Roads and grid connection"
# A key, its label and its words. In those, {} is the value, {money} the same with its currency, and {percent} a share
# in percent. A key that takes one of a few values has words for each. A key that is not set, or is 0, is left out.
KEY_WORDS: dict[str, list[tuple[str, str, str | dict[Any, str]]]] = {
    "Turbines and their value": [
        ("sites.power_mw", "Turbine rating", "{} MW"),
        ("sites.energy_mwh", "Yield of a turbine", "{} MWh a year"),
        ("sites.penalty", "Value of a turbine", "{money}"),
        ("sites.lattice_m", "Lattice of generated sites", "{} m apart"),
        ("sites.rotor_inside", "Rotors", {True: "Wholly inside the area"}),
        ("wind.turbine", "Turbine type", "{file}"),
        ("wind.rose", "Wind", "{file}"),
        ("wind.speed", "Map of wind speeds", "{file}"),
        ("wind.hub_height_m", "Hub height", "{} m"),
        ("sites.hub_height_m", "Hub height at the sites", "{} m"),
        ("wind.other_losses_pct", "Other losses of energy", "{}%"),
        ("finance.price_per_mwh", "Price of energy", "{money} per MWh"),
        ("finance.capex_per_mw", "Turbines, installed", "{money} per MW"),
        ("finance.opex_per_mw_year", "Running costs", "{money} per MW a year"),
        ("finance.discount_rate", "Discount rate", "{percent}"),
        ("finance.years", "Life", "{} years"),
    ],
    "Prices": [
        ("routing.trench_cost_per_m", "Trench on open ground", "{money} per metre"),
        ("electrical.cable_cost_factor", "Cable prices", "{} times those listed"),
        ("electrical.junction_cost", "Junction", "{money} each"),
        ("electrical.feeder_cost", "Bay at the substation", "{money} for each feeder"),
        ("electrical.loss_price_per_mwh", "Energy lost in cables", "{money} per MWh"),
        ("electrical.loss_discount_rate", "Discount rate of losses", "{percent}"),
    ],
    "Rules": [
        ("routing.open_ground", "Routes", {False: "Only along corridors"}),
        ("routing.branch_at", "Branches", {"turbines": "Only at turbines"}),
        ("routing.clearance_m", "Clearance", "{} m from turbines that a cable only passes"),
        ("terrain.max_slope_pct", "Steepest ground", "{}%"),
        ("electrical.voltage_kv", "Voltage", "{} kV"),
        ("electrical.power_factor", "Power factor", "{}"),
        (
            "electrical.topology",
            "Feeders",
            {
                "branched": "May branch",
                "strings": "Strings, with no forks",
                "rings": "Rings, each with a normally open tie",
            },
        ),
        ("electrical.ring_backup", "After a cable fault", "{percent} of a ring's power still gets home"),
        ("electrical.share_trenches", "Trenches", {True: "Circuits may share one", False: "One for each circuit"}),
        ("electrical.derating", "Rating kept, by circuits in a trench", "{}"),
        ("electrical.cable_crossings", "Cables crossing each other", {"allow": "Allowed", "forbid": "Not allowed"}),
        ("electrical.max_cables_per_turbine", "Cables at a turbine", "At most {}"),
        ("electrical.max_voltage_rise_pct", "Voltage rise", "At most {}%"),
        ("electrical.fault_ka", "Fault current", "{} kA"),
        ("electrical.fault_s", "Duration of a fault", "{} s"),
        ("electrical.loss_load_factor", "Mean losses in cables", "{percent} of those at full output"),
    ],
    WORKS_GROUP: [
        ("roads.cost_per_m", "New road on open ground", "{money} per metre, times the factors of zones and slopes"),
        ("roads.max_grade_pct", "Grade of new roads", "At most {}% over any 50 m"),
        ("roads.max_track_grade_pct", "Grade of tracks", "At most {}% over any 50 m"),
        ("roads.trench_factor", "Trench beside a road", "{} times the price on open ground"),
        ("substations.cost", "Substation", "{money} each"),
        ("grid.cost_per_m", "Export line on open ground", "{money} per metre"),
    ],
    "Limits": [
        ("limits.min_spacing_m", "Spacing of turbines", "At least {} m"),
        ("limits.min_spacing_along_m", "Spacing along the prevailing wind", "At least {} m"),
        ("limits.max_turbines", "Number of turbines", "At most {}"),
        ("limits.max_mw", "Largest capacity", "{} MW"),
        ("limits.min_mw", "Least capacity", "{} MW"),
        ("electrical.max_feeders", "Number of feeders", "At most {} at a substation"),
    ],
    "Noise": [
        ("noise.limit_dba", "Limit at a home", "{} dB(A)"),
        ("noise.margin_db", "Margin under the limit", "{} dB"),
        ("noise.hub_height_m", "Height of the hubs", "{} m"),
        ("noise.neighbour_hub_height_m", "Hub height of the neighbours", "{} m"),
        ("noise.receptor_height_m", "Height at a home", "{} m"),
    ],
    "What-ifs": [
        ("sites.required", "Required sites", {True: "All"}),
        ("sites.require", "Must be built", "{}"),
        ("sites.forbid", "Must not be built", "{}"),
    ],
}
