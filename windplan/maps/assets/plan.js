// The page of one plan.

const NARROW_PX = 640; // As in map.css.

function showPlan(map, content) {
  const plan = unpackPlan(content.plan);
  const layers = unpackTable(content.layers);
  furnishMap(map, content.ground);

  const panel = new Panel(map);
  showTotals(panel, plan, content.proof);
  if (plan.electrical) showElectrical(panel, plan, content.diagram);
  showNoise(panel, plan);
  showWorks(panel, plan);
  showGroundCosts(panel, plan.summary);
  showNotices(panel, plan.summary, plan.faults);

  const sheet = new Sheet(map);
  framePage(sheet, panel, planBounds(plan, layers));
  const layerEntries = drawInputLayers(sheet, [...content.overlays, ...layers], content.ground);
  showLayout(panel, sheet, plan);
  panel.fill("layers", ...layerEntries.reverse().map((entry) => legendLine(sheet, entry)));
  showBasemaps(panel, map, content.basemaps);
  // The panel is full only now, and names keep out from under it.
  map.fire("windplan:shown");
}

/** Draw the plan with its legend, and again whenever another colouring is chosen. */
function showLayout(panel, sheet, plan) {
  const clear = sheet.checkpoint();
  let entries = [];
  const draw = () => {
    const before = entries;
    clear();
    entries = drawPlan(sheet, plan, colouring.schemes([plan])[0]);
    entries.forEach((entry, at) => (before[at]?.shown ?? !entry.startsOff) || sheet.show(entry, false));
    panel.fill("plan", ...entries.map((entry) => legendLine(sheet, entry)));
  };
  const colouring = new ColouringSwitch([plan], draw);
  if (plan.electrical && plan.cables.length) panel.fill("colouring", colouring.node);
  draw();
}

function furnishMap(map, ground) {
  map.getContainer().classList.add("wp-map");
  map.options.maxZoom ??= 20;
  map.attributionControl.setPrefix("windplan · Leaflet");
  showCredits(map, ground);
  L.control.scale({ position: "bottomright", imperial: false, maxWidth: 140 }).addTo(map);
}

/** Return the extent of the plan, with its boundary, area for sites, roads, export lines and neighbours unless they would make it small. */
function planBounds(plan, layers) {
  const { sites, substations, circuits } = plan;
  const points = [...sites.filter((site) => !isUnusedPoint(plan, site)), ...substations].flatMap((row) => row.points);
  const bounds = L.latLngBounds([...points, ...circuits.flatMap((run) => run.lines.flat())]);
  const outline = layers.filter((row) => ["boundary", "site_area"].includes(row.role)).flatMap((row) => row.polygons.flat(2));
  const works = [plan.roads, plan.exportLines].map((rows) => (rows ?? []).flatMap((row) => row.lines.flat()));
  const near = bounds.pad(0.25);
  const tightHomes = (plan.receptors ?? []).filter((home) => homeKind(home) !== "quiet").map((home) => home.points[0]);
  for (const home of tightHomes) if (near.pad(0.5).contains(home)) bounds.extend(home);
  for (const part of [outline, ...works]) if (part.length && near.contains(L.latLngBounds(part))) bounds.extend(part);
  const around = bounds.pad(0.5);
  for (const row of layers) if (row.role === "neighbour" && around.contains(row.points[0])) bounds.extend(row.points[0]);
  return bounds;
}

/** Run now, or once the map has a size: a notebook may load it out of sight. */
function whenSized(map, run) {
  const container = map.getContainer();
  if (container.clientWidth && container.clientHeight) return run();
  const observer = new ResizeObserver(() => {
    if (!container.clientWidth || !container.clientHeight) return;
    observer.disconnect();
    map.invalidateSize();
    run();
  });
  observer.observe(container);
}

/** Show the bounds at first, and on paper unless the reader has moved the map. */
function framePage(sheet, panel, bounds) {
  const { map } = sheet;
  let framed = null;
  whenSized(map, () => {
    frame(map, panel, bounds);
    framed = viewOf(map);
  });
  printWhole([sheet], { wholeBounds: () => bounds, isMoved: () => hasLeft(map, framed), rearrange: () => panelAroundMap(panel, map) });
}

function viewOf(map) {
  return { zoom: map.getZoom(), centre: map.getCenter() };
}

function hasLeft(map, view) {
  if (!view) return false;
  return map.getZoom() !== view.zoom || map.project(view.centre).distanceTo(map.project(map.getCenter())) >= 3;
}

/** Fit the bounds into the part of the map that the panel leaves free. */
function frame(map, panel, bounds) {
  const narrow = map.getSize().x <= NARROW_PX;
  panel.node.querySelector("details").open = !narrow;
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = panel.node;
  map.fitBounds(bounds, {
    paddingTopLeft: narrow ? [20, offsetTop + offsetHeight + 20] : [offsetLeft + offsetWidth + 30, 30],
    paddingBottomRight: narrow ? [20, 50] : [45, 45],
    maxZoom: 16,
    animate: false,
  });
}

window.windplan = { readContent, showPlan };
