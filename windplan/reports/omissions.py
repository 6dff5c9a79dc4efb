"""What a plan's figures leave out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from windplan.results.headline import NOISE_CAVEAT


def not_modelled(summary: Mapping[str, Any]) -> Iterator[str]:
    """Yield what a reader might take to be in the figures, and is not."""
    settings = summary.get("settings") or {}
    works = list(_unpriced_works(summary))
    if summary.get("capex") is None:
        works.insert(0, "the turbines")
    yield f"Not priced on their own: {'; '.join([*works, 'land and permits'])}."
    if "roads" in summary["costs"]:
        yield "Roads are centre lines on the ground as it is: earthworks, swept paths and crane pads are left out."
    if "export_length_m" in summary:
        yield "The export line is priced by the metre. Its losses and its rating are not computed."
    if summary.get("npv") is not None:
        yield "Tax, debt and inflation are left out."
    if summary.get("wake_loss_pct") is None:
        yield "Wakes are not computed: a turbine's yield does not depend on which others are built."
    else:
        yield "Wakes run straight and level, as over flat ground. Blockage and the loads on turbines are left out."
        if (settings.get("wind") or {}).get("neighbours"):
            yield "What the neighbouring turbines lose to this farm's wakes is not priced."
        else:
            yield "The wakes of other farms are left out."
    if "feeders" in summary:
        yield "The electrical design is a load flow at full output, and no thermal or protection study."
    else:
        yield "Cables are not sized: every metre has one price, and there are no feeders, losses or voltages."
    if summary.get("catalogue") == "indicative":
        yield "The cables' prices are indicative, and from no maker or market."
    if settings.get("noise"):
        yield (
            f"{NOISE_CAVEAT} Every turbine is at full sound power and upwind of every home. Screening by hills or "
            "buildings, reflections in valleys, tones and background noise are left out."
        )
    studies = "Shadow flicker" if settings.get("noise") else "Noise, shadow flicker"
    yield f"{studies}, soil and wildlife count only as far as the layers stand for them."


def _unpriced_works(summary: Mapping[str, Any]) -> Iterator[str]:
    if "roads" not in summary["costs"]:
        yield "access roads"
    parts = []
    if not ((summary.get("settings") or {}).get("substations") or {}).get("cost"):
        parts.append("the substation")
    if "export_length_m" not in summary:
        parts.append("the line to the grid")
    if parts:
        yield " and ".join(parts)
