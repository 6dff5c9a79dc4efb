"""Whole synthetic farms drawn from all the settings together, and the same farms stated in other ways."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

import windplan
from tests.design.oracles import subsets
from tests.farms import layer
from tests.noise.by_hand import added, level

SIZES_MW = [2.0, 3.0, 3.6, 4.2, 5.0, 5.6, 6.2, 7.2]
PRICE, YEARS, FULL_HOURS = 100, 10, 2000


@dataclass(frozen=True)
class Sound:
    """Homes with their limits, and the turbines that they hear."""

    homes: np.ndarray
    limit_dba: np.ndarray
    power_dba: np.ndarray
    hub_m: np.ndarray
    neighbour: np.ndarray
    ground: object

    def levels(self, xy, sites):
        turbines = [(xy[site], self.power_dba[site], self.hub_m[site]) for site in sites] + [(self.neighbour, 101, 90)]
        return np.array(
            [
                added(level(at, home, dba, hub=hub, ground=self.ground) for at, dba, hub in turbines)
                for home in self.homes
            ]
        )


@dataclass(frozen=True)
class Farm:
    """Plain numbers, in metres, MW and money. `project` states them."""

    sites: np.ndarray
    substations: np.ndarray
    value: np.ndarray
    required: np.ndarray
    power_mw: np.ndarray
    trench_per_m: float
    branch_at: str
    limits: dict
    cables: list  # of (capacity in MW, cost per metre, ohms per km)
    electrical: dict
    shapes: dict  # by role: (geometry, its factor or cost)
    clearance_m: float = 0.0
    at_lines: dict = field(default_factory=lambda: {"setback_m": 0, "min_angle_deg": 0})
    sound: Sound | None = None
    # How it is stated:
    money: float = 1.0
    power: float = 1.0
    turn_deg: float = 0.0
    in_amperes: bool = False
    crs: object = None
    order: list = field(default_factory=list)

    def _layer(self, shapes, **columns):
        frame = layer(shapes, **columns)
        frame = frame.set_geometry(frame.rotate(self.turn_deg, origin=(0, 0)))
        return frame.to_crs(self.crs) if self.crs else frame

    def project(self):
        order = self.order or list(range(len(self.sites)))
        power_mw = self.power_mw * self.power
        revenue = FULL_HOURS * self.power_mw * PRICE * YEARS
        columns = {
            "id": np.array([f"T{site + 1}" for site in range(len(order))]),
            "mw": power_mw,
            "mwh": FULL_HOURS * power_mw,
            "capex": (revenue - self.value) * self.money / power_mw,
            "must": self.required,
        }
        if self.sound:
            columns |= {"dba": self.sound.power_dba, "hub": self.sound.hub_m}
        sites = self._layer(shapely.points(self.sites[order]), **{key: each[order] for key, each in columns.items()})
        price = PRICE * self.money / self.power
        tables = {
            "sites": {"file": sites, "id": "id", "power_mw": "mw", "energy_mwh": "mwh", "required": "must"},
            "substations": self._layer(shapely.points(self.substations[::-1] if self.order else self.substations)),
            "finance": {"price_per_mwh": price, "capex_per_mw": "capex", "discount_rate": 0, "years": YEARS},
            "routing": {
                "trench_cost_per_m": self.trench_per_m * self.money,
                "branch_at": self.branch_at,
                "clearance_m": self.clearance_m,
            },
            "limits": {key: each * self.power if key.endswith("mw") else each for key, each in self.limits.items()},
        }
        if "prevailing_deg" in self.limits:
            tables["limits"]["prevailing_deg"] = (self.limits["prevailing_deg"] - self.turn_deg) % 360
        if sound := self.sound:
            tables["noise"] = {
                "receptors": self._layer(shapely.points(sound.homes), limit=sound.limit_dba),
                "limit_dba": "limit",
                "sound_power_dba": "dba",
                "hub_height_m": "hub",
                "ground": sound.ground,
                "neighbours": self._layer([shapely.Point(sound.neighbour)]),
                "neighbour_sound_power_dba": 101,
                "neighbour_hub_height_m": 90,
            }
        for role, (shape, amount) in self.shapes.items():
            prices = {"crossings": {"cost": amount * self.money, **self.at_lines}, "exclusions": {}}.get(
                role, {"factor": amount}
            )
            tables[role] = {"file": self._layer([shape]), **prices}
        if self.cables:
            tables |= self._catalogue()
        return windplan.Project(**tables)

    def _catalogue(self):
        electrical = self.electrical | {"junction_cost": self.electrical["junction_cost"] * self.money}
        alone = 1.0
        if self.in_amperes and "derating" in electrical:
            # The first factor goes into the ratings.
            alone = electrical["derating"][0]
            electrical["derating"] = [factor / alone for factor in electrical["derating"]]
        cables = []
        for capacity_mw, per_m, ohms in self.cables[::-1] if self.order else self.cables:
            stated_mw = capacity_mw * alone * self.power
            rating = {"ampacity_a": stated_mw * 1000 / 33 / 3**0.5} if self.in_amperes else {"capacity_mw": stated_mw}
            prices = {"cost_per_m": per_m * self.money, "resistance_ohm_per_km": ohms / self.power}
            if "fault_ka" in electrical:
                rating["withstand_ka"] = per_m / 4
            cables.append({"name": f"{capacity_mw} MW", **rating, **prices})
        return {"electrical": electrical, "cables": cables}

    def per_m(self, load_mw):
        """Return what a metre of the best cable for a load costs with its losses, alone in its trench."""
        if not self.cables:
            return 0.0
        alone = self.electrical.get("derating", [1])[0]
        loss_per_ohm = load_mw**2 / 1000 / 33**2 * 8760 * 0.25 * PRICE * YEARS
        fitting = [price + ohms * loss_per_ohm for mw, price, ohms in self.cables if load_mw <= mw * alone + 1e-7]
        return min(fitting, default=np.inf)

    def keeps_limits(self, sites):
        sites, limits = list(sites), self.limits
        apart_m = [self._apart_m(a, b) for a in sites for b in sites if a < b]
        total_mw = round(float(self.power_mw[sites].sum()), 6)
        return (
            limits.get("min_mw", 0) <= total_mw <= limits.get("max_mw", np.inf)
            and len(sites) <= limits.get("max_turbines", np.inf)
            and min(apart_m, default=np.inf) >= 0.9995 * limits.get("min_spacing_m", 0)
            and (self.sound is None or (self.sound.levels(self.sites, sites) <= self.sound.limit_dba).all())
        )

    def _apart_m(self, a, b):
        """For an ellipse, the part along the wind counts for less."""
        east, north = self.sites[a] - self.sites[b]
        if "min_spacing_along_m" not in self.limits:
            return np.hypot(east, north)
        off_axis = np.arctan2(east, north) - np.radians(self.limits["prevailing_deg"])
        shrunk = self.limits["min_spacing_m"] / self.limits["min_spacing_along_m"]
        return np.hypot(east, north) * np.hypot(shrunk * np.cos(off_axis), np.sin(off_axis))


def random_farm(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([3, 4, 5, 6, 7, 8], p=[0.15, 0.25, 0.25, 0.2, 0.1, 0.05]))
    sites = rng.uniform(-500, 3000, (count, 2)).round()
    # Substations in line, so that the way to one passes another; sometimes with the sites on that line too.
    substations = np.array([(0.0, -700.0 * number) for number in range(rng.choice([1, 1, 2, 3]))])
    if rng.random() < 0.15:
        sites[:, 0], sites[:, 1] = 0, 400 + rng.permutation(count) * 450
    power_mw = rng.permutation(SIZES_MW)[:count] if rng.random() < 0.6 else np.full(count, rng.choice(SIZES_MW))
    value = rng.uniform(0, 600_000, count).round()
    value = np.where(rng.random(count) < 0.2, -rng.choice([0, 1000, 20_000, 300_000], count), value)
    limits = {
        "min_spacing_m": float(rng.integers(300, 1100)) + 0.5,
        "max_turbines": int(rng.integers(1, count + 1)),
        "max_mw": round(rng.uniform(0.4, 1) * power_mw.sum(), 2) + 0.005,
        "min_mw": round(rng.uniform(0.1, 0.8) * power_mw.sum(), 2) + 0.005,
    }
    cables, electrical = _random_catalogue(rng, power_mw) if rng.random() < 0.65 else ([], {})
    return Farm(
        sites=sites,
        substations=substations,
        value=value,
        required=rng.random(count) < rng.choice([0, 0.3, 1], p=[0.5, 0.3, 0.2]),
        power_mw=power_mw,
        trench_per_m=float(rng.choice([0, 30, 60, 100] if cables else [60, 100])),
        branch_at=str(rng.choice(["anywhere", "turbines"])),
        limits={key: limit for key, limit in limits.items() if rng.random() < 0.2},
        cables=cables,
        electrical=electrical,
        shapes=_random_ground(rng, np.vstack([sites, substations])),
    )


def _random_catalogue(rng, power_mw):
    largest_mw = round(rng.uniform(0.9 * power_mw.max(), max(0.8 * power_mw.sum(), 1.5 * power_mw.max())), 1) + 0.01
    ohms = rng.choice([0, 0.15])
    cables = [(largest_mw, 70.0, ohms), (round(0.55 * largest_mw, 1) + 0.01, 40.0, 2.5 * ohms)][: rng.integers(1, 3)]
    electrical = {"junction_cost": float(rng.choice([0, 5000, 40_000])), "share_trenches": bool(rng.random() < 0.75)}
    if rng.random() < 0.5:
        electrical["derating"] = [[1, 0.8, 0.7], [0.85, 0.7, 0.6, 0.55], [0.8, 0.8]][rng.integers(3)]
    if rng.random() < 0.5:
        electrical["max_feeders"] = int(rng.integers(1, 4))
    return cables, electrical


def _random_ground(rng, terminals):
    def line():
        middle, angle = rng.uniform(300, 2200, 2), rng.uniform(0, np.pi)
        along = np.array([-4000, -800, 800, 4000])[:, None] * (np.cos(angle), np.sin(angle))
        return shapely.LineString(middle + along + rng.normal(0, 150, (4, 2)))

    def box():
        corner = rng.uniform(0, 2000, 2)
        return shapely.box(*corner, *(corner + rng.uniform(200, 1200, 2)))

    shapes = {
        "zones": (box(), float(rng.choice([0.7, 2, 4]))),
        "crossings": (line(), float(rng.choice([10_000, 60_000]))),
        "corridors": (line(), float(rng.choice([0.4, 0.7]))),
        "exclusions": (box(), 0.0),
    }
    if shapely.dwithin(shapes["exclusions"][0], shapely.points(terminals), 1).any():
        del shapes["exclusions"]
    return {role: shape for role, shape in shapes.items() if rng.random() < 0.3}


def with_building_rules(farm, seed):
    """Return a farm with some of the rules that an engineer sets, which brute force over its routes does not know."""
    rng = np.random.default_rng([seed, 2])
    rules = {
        "topology": str(rng.choice(["strings", "rings"])),
        "cable_crossings": "forbid",
        "max_cables_per_turbine": int(rng.integers(2, 4)),
        "feeder_cost": 50_000.0,
        "max_voltage_rise_pct": rng.uniform(0.3, 0.8),
        "fault_ka": 12,
    }
    electrical = farm.electrical | {key: value for key, value in rules.items() if rng.random() < 0.45}
    if electrical.get("topology") == "rings":
        electrical["ring_backup"] = float(rng.choice([1, 0.7, 0.5]))
        if "max_feeders" in electrical:
            electrical["max_feeders"] += 1
    return replace(farm, electrical=electrical, clearance_m=float(rng.choice([0, 15, 15, 40])), at_lines={})


def with_noise(farm, seed):
    """Return a farm with homes, most of which cannot bear all its turbines, and often with an ellipse."""
    rng = np.random.default_rng([seed, 3])
    count, homes = len(farm.sites), int(rng.integers(1, 7))
    sound = Sound(
        homes=rng.uniform(-1000, 3500, (homes, 2)),
        limit_dba=np.zeros(homes),
        power_dba=rng.uniform(101, 108, count),
        hub_m=rng.uniform(80, 160, count),
        neighbour=rng.uniform(-2500, 5000, 2),
        ground=[0, 0.5, 1, "interim"][rng.integers(4)],
    )
    levels = np.array([sound.levels(farm.sites, sites) for sites in subsets(range(count))])
    limit_dba = levels[-1] + rng.uniform(-3, 1, homes)
    # The two ways to work out a level differ by up to 0.01 dB, so no choice may lie that near a limit.
    while (is_near := (np.abs(levels - limit_dba) < 0.02).any(axis=0)).any():
        limit_dba[is_near] += 0.013
    ellipse = {"min_spacing_m": 400.5, "min_spacing_along_m": 1300.5, "prevailing_deg": rng.uniform(0, 360)}
    return replace(
        farm,
        sound=replace(sound, limit_dba=limit_dba),
        required=farm.required & (rng.random(count) < 0.3),
        limits=farm.limits | ellipse if rng.random() < 0.5 else farm.limits,
    )


def restated(farm, seed):
    """Return the same farm in other units and another currency, turned, and with its lists in another order."""
    rng = np.random.default_rng([seed, 1])
    return replace(
        farm,
        money=float(rng.choice([1e-6, 1e-3, 7.5, 26_000])),
        power=float(rng.choice([0.5, 1, 4])),
        turn_deg=rng.uniform(0, 360),
        in_amperes=True,
        crs=[4326, 32721, "+proj=tmerc +lat_0=-34 +lon_0=-55 +datum=WGS84 +units=us-ft"][rng.integers(3)],
        order=rng.permutation(len(farm.sites)).tolist(),
    )
