"""Pictures as SVG inside a page."""

from __future__ import annotations

from base64 import b64encode
from xml.etree.ElementTree import Element, SubElement

from windplan.reports.document import printable
from windplan.reports.picture import WIDTH, Dots, Image, Label, Picture, Shape, Style


def add_svg(parent: Element, picture: Picture, images: dict[bytes, str]) -> None:
    """Add a picture. `images` has the ids of the rasters that the page holds already, as each is held once."""
    left, top, right, bottom = picture.box
    attributes = {
        "viewBox": f"{left:.1f} {top:.1f} {right - left:.1f} {bottom - top:.1f}",
        "style": f"width:{picture.size[0] / WIDTH:.2%}",
        "aria-label": picture.title,
    }
    svg = SubElement(parent, "svg", attributes)
    for mark in picture.marks:
        if isinstance(mark, Shape):
            end = "z" if mark.is_closed else ""
            steps = ("M" + "%.1f %.1f " * len(part) % tuple(part.ravel().tolist()) + end for part in mark.parts)
            SubElement(svg, "path", _paint(mark.style), d="".join(steps))
        elif isinstance(mark, Dots):
            radius = round(mark.radius, 1)
            arcs = f"a{radius} {radius} 0 1 0 .01 0z"
            steps = (f"M{x:.1f} {y - radius:.1f}{arcs}" for x, y in mark.xy.tolist())
            SubElement(svg, "path", _paint(mark.style), d="".join(steps))
        elif isinstance(mark, Label):
            _add_label(svg, mark)
        else:
            _add_image(svg, mark, images)


def _paint(style: Style) -> dict[str, str]:
    paint = {"fill": style.fill or "none"}
    if style.fill and style.opacity < 1:
        paint["fill-opacity"] = f"{style.opacity:g}"
    if style.stroke:
        paint |= {"stroke": style.stroke, "stroke-width": f"{style.width:.2f}"}
    if style.dash:
        paint["stroke-dasharray"] = " ".join(f"{length:g}" for length in style.dash)
    return paint


def _add_label(svg: Element, label: Label) -> None:
    attributes = {"x": f"{label.x:.1f}", "y": f"{label.y:.1f}", "font-size": f"{label.size:.1f}", "fill": label.colour}
    flags = {"middle": label.anchor == "middle", "bold": label.is_bold, "halo": label.has_halo}
    if any(flags.values()):
        attributes["class"] = " ".join(name for name, is_set in flags.items() if is_set)
    SubElement(svg, "text", attributes).text = printable(label.text)


def _add_image(svg: Element, image: Image, images: dict[bytes, str]) -> None:
    if image.png not in images:
        images[image.png] = f"raster-{len(images)}"
        source = "data:image/png;base64," + b64encode(image.png).decode()
        unit = {"width": "1", "height": "1", "preserveAspectRatio": "none"}
        SubElement(SubElement(svg, "defs"), "image", unit, id=images[image.png], href=source)
    left, top, right, bottom = image.box
    matrix = f"matrix({right - left:.1f} 0 0 {bottom - top:.1f} {left:.1f} {top:.1f})"
    SubElement(svg, "use", href=f"#{images[image.png]}", transform=matrix)
