// Names beside substations, and beside sites once there is room for them.

const LABEL = { heightPx: 14, maxWidthPx: 160, gapPx: 11, minSpacingPx: 36, font: "600 11px" };
const CELL_PX = 3;

/** The parts of the view that are taken, as a grid of small cells. */
class Occupancy {
  constructor(view) {
    this.view = view;
    this.cells = new Set();
  }

  *cellsOf({ min, max }) {
    for (let x = Math.floor(min.x / CELL_PX); x <= max.x / CELL_PX; x++) {
      for (let y = Math.floor(min.y / CELL_PX); y <= max.y / CELL_PX; y++) yield x * 65536 + y;
    }
  }

  takeBox(box) {
    for (const cell of this.cellsOf(box)) this.cells.add(cell);
  }

  takeLine(points) {
    for (let at = 1; at < points.length; at++) {
      const [from, to] = L.LineUtil.clipSegment(points[at - 1], points[at], this.view) || [];
      if (!from) continue;
      const steps = Math.ceil(from.distanceTo(to) / CELL_PX) || 1;
      for (let step = 0; step <= steps; step++) {
        const point = from.add(to.subtract(from).multiplyBy(step / steps));
        this.takeBox({ min: point, max: point });
      }
    }
  }

  isFree(box) {
    if (!this.view.contains(box)) return false;
    for (const cell of this.cellsOf(box)) if (this.cells.has(cell)) return false;
    return true;
  }
}

/** Keep the names up to date, and return a function that takes them away. */
function showLabels(map, substations, siteEntries, cables, spacingPx, tags = []) {
  const labels = L.layerGroup().addTo(map);
  const ruler = element("canvas").getContext("2d");
  ruler.font = `${LABEL.font} ${getComputedStyle(map.getContainer()).fontFamily}`;
  const onScreen = (latlng) => map.latLngToContainerPoint(latlng);

  const update = () => {
    const view = L.bounds([0, 0], map.getSize());
    const [taken, cabled] = [new Occupancy(view), new Occupancy(view)];
    const named = (spacingPx() >= LABEL.minSpacingPx ? [substations, ...siteEntries] : [substations])
      .flatMap((entry) => (entry.shown ? entry.rows : []))
      .map((row) => ({ row, centre: onScreen(row.points[0]) }))
      .filter(({ centre }) => view.contains(centre));
    for (const { centre } of named) taken.takeBox(L.bounds(centre.subtract([7, 7]), centre.add([7, 7])));
    for (const centre of tags.map((tag) => onScreen(tag.getLatLng()))) {
      taken.takeBox(L.bounds(centre.subtract([12, 7]), centre.add([12, 7])));
    }
    for (const line of cables.flatMap((run) => run.lines)) cabled.takeLine(line.map(onScreen));
    labels.clearLayers();
    for (const { row, centre } of named) {
      const widthPx = Math.min(LABEL.maxWidthPx, Math.ceil(ruler.measureText(row.id).width) + 2);
      const places = labelPlaces(centre, widthPx).filter((place) => taken.isFree(place));
      const box = places.find((place) => cabled.isFree(place)) ?? places[0];
      if (!box) continue;
      taken.takeBox(box);
      labels.addLayer(labelMarker(row, box.getSize(), centre.subtract(box.min)));
    }
  };
  map.on("moveend windplan:shown", update);
  update();
  return () => map.off("moveend windplan:shown", update).removeLayer(labels);
}

function labelMarker(row, iconSize, iconAnchor) {
  const icon = L.divIcon({ className: "wp-label", html: element("span", "", row.id), iconSize, iconAnchor });
  return L.marker(row.points[0], { icon, interactive: false, keyboard: false });
}

/** Return the boxes that a label may take, best first: beside, above, below, then at the corners of its symbol. */
function labelPlaces(centre, widthPx) {
  const { gapPx, heightPx } = LABEL;
  const xs = { right: gapPx, left: -gapPx - widthPx, middle: Math.round(-widthPx / 2) };
  const ys = { above: -gapPx - heightPx, below: gapPx, level: -heightPx / 2 };
  const corners = [
    [xs.right, ys.level],
    [xs.left, ys.level],
    [xs.middle, ys.above],
    [xs.middle, ys.below],
    ...[xs.right, xs.left].flatMap((x) => [[x, ys.above + 6], [x, ys.below - 6]]),
  ];
  return corners.map((corner) => L.bounds(centre.add(corner), centre.add(corner).add([widthPx, heightPx])));
}
