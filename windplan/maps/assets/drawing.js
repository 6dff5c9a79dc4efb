// Draws layers and layouts on one canvas. Each drawn thing is an entry: a Leaflet group and its line in the legend.

/** Where sites are nearer than this, their marks shrink and leave room for names. */
const FULL_SIZE_SPACING_PX = 40;

/** A symbol on the canvas: thousands stay quick where as many DOM markers would not. */
const SymbolMarker = L.CircleMarker.extend({
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const { symbol, opacity } = this.options;
    paintSymbol(this._renderer._ctx, symbol, this._point.x, this._point.y, this._radius / SYMBOL_RADIUS, opacity);
  },
});

/** The canvas of one map, its tooltip, and the entries on it from bottom to top. */
class Sheet {
  constructor(map) {
    this.map = map;
    this.entries = [];
    this.undoSteps = [];
    // Under Leaflet's overlay pane, so that what users add lies on top and still gets the pointer.
    map.createPane("windplan").style.zIndex = 350;
    map.createPane("windplan-ground").style.zIndex = 300;
    this.renderer = L.canvas({ pane: "windplan", tolerance: L.Browser.mobile ? 8 : 3, padding: 0.3 });
    this.tooltip = L.tooltip({ className: "wp-tooltip", opacity: 1, offset: [10, 0] });
  }

  /** Add an entry. Shapes with a `describe` option get a tooltip. */
  add(shapes, entry) {
    const group = L.featureGroup(shapes).addTo(this.map);
    group.on("mouseover mousemove click", (event) => this.describe(event.propagatedFrom, event.latlng));
    group.on("mouseout remove", () => this.map.closeTooltip(this.tooltip));
    this.entries.push(Object.assign(entry, { group, shown: true }));
    this.undoSteps.push(() => this.entries.pop().group.remove());
    return entry;
  }

  /** Follow events of the map for as long as what was just drawn stays. */
  listen(events, listener) {
    this.map.on(events, listener);
    this.undoSteps.push(() => this.map.off(events, listener));
  }

  /** Return a function that takes away whatever is drawn from now on. */
  checkpoint() {
    const kept = this.undoSteps.length;
    return () => this.undoSteps.splice(kept).reverse().forEach((undo) => undo());
  }

  describe(shape, latlng) {
    this.tooltip.setLatLng(latlng).setContent(shape.options.describe());
    this.map.openTooltip(this.tooltip);
    const box = this.tooltip.getElement();
    const [frame, rect] = [this.map.getContainer(), box].map((node) => node.getBoundingClientRect());
    const inward = (low, high) => Math.max(0, frame[low] + 4 - rect[low]) + Math.min(0, frame[high] - 4 - rect[high]);
    const shift = L.point(inward("left", "right"), inward("top", "bottom"));
    L.DomUtil.setPosition(box, L.DomUtil.getPosition(box).add(shift));
  }

  /** Paint at once what Leaflet would paint in the next frame. */
  paintNow() {
    if (this.map.hasLayer(this.renderer)) Object.assign(this.renderer, { _redrawBounds: null })._redraw();
  }

  /** Keep the symbols of input layers, such as entrances, above the roads and lines that end on them. */
  raiseMarks() {
    for (const { isMarks, shown, group } of this.entries) if (isMarks && shown) group.bringToFront();
  }

  show(entry, shown) {
    entry.shown = shown;
    if (shown) {
      entry.group.addTo(this.map);
      for (const above of this.entries.slice(this.entries.indexOf(entry) + 1)) above.group.bringToFront();
      this.raiseMarks();
    } else {
      entry.group.remove();
    }
    this.map.fire("windplan:shown");
  }
}

function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

function hasTiles(map) {
  let found = false;
  map.eachLayer((layer) => (found ||= layer instanceof L.GridLayer));
  return found;
}

/** Draw the rows, which are features or pictures, and return their entries from the bottom of the map to the top. */
function drawInputLayers(sheet, rows, ground) {
  const below = [...factorKey(sheet, rows, ground), ...drawPictures(sheet, rows, ground)];
  const above = Object.entries(ROLES).flatMap(([name, role]) => {
    const layers = groupBy(rows.filter((row) => row.role === name && !row.picture), (row) => row.layer);
    return [...layers].map(([layer, features]) =>
      role.byFactor ? drawZones(sheet, layer, features, ground) : drawInputLayer(sheet, layer, role, features, ground),
    );
  });
  return [...below, ...above];
}

function drawInputLayer(sheet, layer, role, features, { currency }) {
  const { color, dashArray } = role;
  const fillColor = areaFill(role);
  // A dense road network would drown the plan.
  const weight = features.reduce((sum, row) => sum + row.lines.length, 0) > 1000 ? role.weight / 2 : role.weight;
  const shapes = features.flatMap((row) => {
    const price = role.price ? [[role.price, figure(row.factor, currency)]] : [];
    const describe = () => card(row.label || layer, role.title, [...price, ...row.extras]);
    const stroke = { renderer: sheet.renderer, color, weight, dashArray, describe, interactive: !role.paper };
    const area = { ...stroke, fillColor, fillOpacity: 1 };
    return [
      ...row.polygons.map((rings) => L.polygon(rings, area)),
      ...(row.lines.length ? [L.polyline(row.lines, stroke)] : []),
      ...row.points.map((point) =>
        role.symbol
          ? new SymbolMarker(point, { renderer: sheet.renderer, symbol: role.symbol, radius: SYMBOL_RADIUS, describe })
          : L.circleMarker(point, { ...area, radius: 3 }),
      ),
    ];
  });
  const isMarks = role.symbol && features.some((row) => row.points.length);
  const swatch = isMarks ? symbolSwatch(role.symbol) : roleSwatch(role);
  const entry = sheet.add(shapes, { label: layer, note: role.title, swatch, isMarks });
  // The boundary's fill stands in for a basemap, and must hide neither that nor a picture.
  const hasBackdrop = () => hasTiles(sheet.map) || sheet.entries.some((each) => each.isPicture && each.shown);
  const fill = () => entry.group.setStyle({ fillOpacity: hasBackdrop() ? 0 : 1 });
  if (role.paper) sheet.listen("windplan:basemap windplan:shown", fill);
  if (role.paper) fill();
  return entry;
}

function drawCables(sheet, { cables }, scheme, currency) {
  const { renderer } = sheet;
  const runs = [...cables].sort((a, b) => a.turbines - b.turbines);
  const line = (run, fullWeight, options) => L.polyline(run.lines, { renderer, fullWeight, ...options });
  const shapes = [
    ...runs.map((run) => line(run, scheme.classOf(run).weight + 2.5, { color: "#fff", interactive: false })),
    ...runs.map((run) => {
      const { color, weight, dashArray } = scheme.classOf(run);
      return line(run, weight, { color, dashArray, describe: () => cableCard(run, currency) });
    }),
  ];
  return sheet.add(shapes, { label: scheme.title, classes: scheme.classes });
}

function drawPoints(sheet, rows, symbol, describe, label) {
  const options = { renderer: sheet.renderer, symbol, radius: SYMBOL_RADIUS };
  const shapes = rows.map((row) => new SymbolMarker(row.points[0], { ...options, describe: () => describe(row) }));
  return sheet.add(shapes, { label, rows, swatch: symbolSwatch(symbol), note: figure(rows.length) });
}

/** Mark the faults that have a place. Return their entry in a list, which is empty if there are none. */
function drawFaults(sheet, faults) {
  const options = { renderer: sheet.renderer, symbol: FAULT_SYMBOL, radius: 1.7 * SYMBOL_RADIUS };
  const shapes = faults.flatMap(({ text, points }) =>
    points.map((point) => new SymbolMarker(point, { ...options, describe: () => card("Fault", text, []) })),
  );
  return shapes.length ? [sheet.add(shapes, { label: "Fault", swatch: symbolSwatch(FAULT_SYMBOL) })] : [];
}

/** Tell a point of a lattice that the plan has no use for. If nothing is built, these are all that tells why. */
function isUnusedPoint(plan, site) {
  return plan.sitesAreGenerated && plan.summary.sites_built > 0 && site.status === "rejected";
}

/** Draw the sites, the built ones on top, and return an entry for each kind that there is. */
function drawSites(sheet, plan, describe) {
  const [forbidden, roadless] = [new Set(plan.forbidden), new Set(plan.roadless)];
  const kindOf = (site) => {
    if (site.status === "built" && site.existing) return "existing";
    if (site.status === "excluded" && forbidden.has(site.id)) return "forbidden";
    return roadless.has(site.id) ? "roadless" : site.status;
  };
  const byKind = groupBy(plan.sites, kindOf);
  return Object.entries(STATUS_SYMBOLS)
    .filter(([kind]) => byKind.has(kind))
    .reverse()
    .map(([kind, symbol]) => {
      const rows = byKind.get(kind);
      const startsOff = isUnusedPoint(plan, rows[0]);
      const label = startsOff ? "Unused lattice points" : (STATUS_LABELS[kind] ?? capitalised(kind));
      const entry = drawPoints(sheet, rows, startsOff ? LATTICE_SYMBOL : symbol, describe, label);
      return Object.assign(entry, { startsOff, spare: !["built", "existing", "forbidden"].includes(kind) });
    })
    .reverse();
}

/** Draw one layout and return its entries, in the legend's order. */
function drawPlan(sheet, plan, scheme) {
  const currency = plan.summary.currency ?? "";
  const contours = drawContours(sheet, plan);
  const works = drawWorks(sheet, plan, currency);
  sheet.raiseMarks();
  const trenches = drawTrenches(sheet, plan.trenches, currency);
  const draw = plan.electrical ? drawCircuits : drawCables;
  const cables = plan.cables.length ? [draw(sheet, plan, scheme, currency)] : [];
  const junctions = drawJunctions(sheet, plan);
  const feeders = new Map(plan.cables.filter((run) => run.feeder).map((run) => [run.from, run.feeder]));
  const crossings = drawCrossings(sheet, plan.crossings, currency);
  const bends = drawBends(sheet, plan.bends, currency);
  const homes = drawHomes(sheet, plan);
  const faults = drawFaults(sheet, plan.faults);
  const describe = (site) => siteCard(site, currency, feeders.get(site.id), plan.sitesName);
  const sites = drawSites(sheet, plan, describe);
  const substations = drawPoints(sheet, plan.substations, SUBSTATION_SYMBOL, (row) => substationCard(row, currency), plan.substationsName ?? "Substation");
  followZoom(sheet, { sites, substations, homes, cables: [...works, ...trenches, ...cables, ...junctions, ...crossings, ...bends] }, [...plan.circuits, ...plan.roads, ...plan.exportLines]);
  return [...cables, ...trenches, ...sites, ...junctions, substations, ...crossings, ...works, ...bends, ...homes, ...contours, ...faults];
}

/** Suit the size of these entries, and the names beside them, to the zoom. Names keep off the `runs`. */
function followZoom(sheet, { sites, substations, cables, homes = [] }, runs) {
  const spacingPx = siteSpacing(sheet.map, sites.flatMap((entry) => (entry.startsOff ? [] : entry.rows)));
  const resize = () => scaleSymbols([...sites, ...cables, ...homes], Math.min(1, Math.max(0.3, spacingPx() / FULL_SIZE_SPACING_PX)));
  sheet.listen("zoomend", resize);
  resize();
  const tags = cables.flatMap((entry) => entry.tags ?? []);
  sheet.undoSteps.push(showLabels(sheet, { substations, sites, homes, runs, tags, spacingPx }));
}

/** Shrink symbols and cables where sites crowd, so that a large farm is not one blot. */
function scaleSymbols(entries, scale) {
  for (const shape of entries.flatMap((entry) => entry.group.getLayers())) {
    if (shape.options.symbol) shape.setRadius(SYMBOL_RADIUS * Math.max(scale, shape.options.leastScale ?? 0));
    else shape.setStyle({ weight: shape.options.fullWeight * Math.max(scale, 0.45) });
  }
}

/** Return a function that gives the median distance from a site to the next, in pixels at the present zoom. */
function siteSpacing(map, sites) {
  const points = sites.map((site) => map.project(site.points[0], 0));
  const stride = Math.ceil(points.length / 100);
  const nearest = points
    .filter((_, index) => index % stride === 0)
    .map((from) => points.reduce((least, to) => (to === from ? least : Math.min(least, from.distanceTo(to))), Infinity))
    .sort((a, b) => a - b);
  const median = nearest[nearest.length >> 1] ?? Infinity;
  return () => median * 2 ** map.getZoom();
}
