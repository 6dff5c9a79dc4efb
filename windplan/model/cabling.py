"""The rules for the feeders that are made of a catalogue's cables."""

from __future__ import annotations

from dataclasses import dataclass

from pcst.compiled import FloatArray
from windplan.model.catalogue import SLACK_MW, Catalogue, catalogue_of
from windplan.project.indicative import JUNCTION_COST
from windplan.project.settings import Settings


@dataclass(frozen=True, eq=False)
class Cabling:
    """The keys of `[electrical]`, with the catalogue."""

    catalogue: Catalogue
    voltage_kv: float
    power_factor: float
    topology: str
    ring_backup: float
    max_feeders: int | None
    """For each substation."""
    max_cables_per_turbine: int | None
    most_rise_pct: float | None
    junction_cost: float
    feeder_cost: float
    share_trenches: bool
    forbids_crossings: bool

    @property
    def has_rings(self) -> bool:
        return self.topology == "rings"

    @property
    def most_cables(self) -> int | None:
        """How many cables may end at a turbine, by the topology too."""
        if self.topology == "branched":
            return self.max_cables_per_turbine
        return min(2, self.max_cables_per_turbine or 2)

    def string_mw(self, power_mw: FloatArray) -> float:
        """Return the most power of such turbines that one cable carries."""
        if len(power_mw) and power_mw.min() == power_mw.max() > 0:
            return float((self.catalogue.most_mw + SLACK_MW) // power_mw[0] * power_mw[0])
        return self.catalogue.most_mw

    def ring_mw(self, power_mw: FloatArray) -> float:
        """Return the most power in a ring of such turbines: two full strings, and what one cable must bring home."""
        return min(2 * self.string_mw(power_mw), self.catalogue.most_mw / self.ring_backup)


def cabling_of(settings: Settings) -> Cabling | None:
    """Return a project's cabling, if it designs feeders."""
    if not settings.has_cables:
        return None
    rules = settings.electrical
    junction_cost = rules.junction_cost
    if not settings.cables and rules.is_left_to_default("junction_cost"):
        junction_cost = JUNCTION_COST * rules.cable_cost_factor
    return Cabling(
        catalogue=catalogue_of(settings),
        voltage_kv=rules.voltage_kv,
        power_factor=rules.power_factor,
        topology=rules.topology,
        ring_backup=rules.ring_backup,
        max_feeders=rules.max_feeders,
        max_cables_per_turbine=rules.max_cables_per_turbine,
        most_rise_pct=rules.max_voltage_rise_pct,
        junction_cost=junction_cost,
        feeder_cost=rules.feeder_cost,
        share_trenches=rules.share_trenches,
        forbids_crossings=rules.cable_crossings == "forbid",
    )
