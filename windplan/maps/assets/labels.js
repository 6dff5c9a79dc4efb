// Names beside substations, and beside sites once there is room for them.

const LABEL = { heightPx: 14, maxWidthPx: 160, gapPx: 11, minSpacingPx: 36, font: "600 11px" };

function showLabels(map, substations, siteEntries, spacingPx) {
  const labels = L.layerGroup().addTo(map);
  const ruler = element("canvas").getContext("2d");
  ruler.font = `${LABEL.font} ${getComputedStyle(map.getContainer()).fontFamily}`;

  const update = () => {
    const view = map.getBounds();
    const inView = (entries) =>
      entries.flatMap((entry) => (entry.shown ? entry.rows : [])).filter((row) => view.contains(row.points[0]));
    const rows = inView(spacingPx() >= LABEL.minSpacingPx ? [substations, ...siteEntries] : [substations]);
    const centres = rows.map((row) => map.latLngToLayerPoint(row.points[0]));
    const taken = centres.map((centre) => L.bounds(centre.subtract([7, 7]), centre.add([7, 7])));
    labels.clearLayers();
    rows.forEach((row, index) => {
      const widthPx = Math.min(LABEL.maxWidthPx, Math.ceil(ruler.measureText(row.id).width) + 4);
      const box = labelPlaces(centres[index], widthPx).find((place) => !taken.some((other) => other.overlaps(place)));
      if (!box) return;
      taken.push(box);
      const icon = L.divIcon({
        className: "wp-label",
        html: element("span", "", row.id),
        iconSize: box.getSize(),
        iconAnchor: centres[index].subtract(box.min),
      });
      labels.addLayer(L.marker(row.points[0], { icon, interactive: false, keyboard: false }));
    });
  };
  map.on("moveend windplan:shown", update);
  update();
}

/** Return the boxes that a label may take: right, left, above and below its symbol. */
function labelPlaces(centre, widthPx) {
  const { gapPx, heightPx } = LABEL;
  const corners = [
    [gapPx, -heightPx / 2],
    [-gapPx - widthPx, -heightPx / 2],
    [-widthPx / 2, -gapPx - heightPx],
    [-widthPx / 2, gapPx],
  ];
  return corners.map((corner) => L.bounds(centre.add(corner), centre.add(corner).add([widthPx, heightPx])));
}
