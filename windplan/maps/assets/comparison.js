// The page that compares layouts: two linked maps or one of the difference, above the figures.

const SIDES = ["a", "b"];

/** A map whose drawing can be replaced. The input layers, which may be large, stay while they are the same. */
class Pane {
  constructor(map, layerTables, ground) {
    furnishMap(map, ground);
    this.ground = ground;
    this.map = map;
    this.layerTables = layerTables;
    this.sheet = new Sheet(map);
    this.clearAll = this.sheet.checkpoint();
  }

  /** Show the input layers with these indices and what `draw` adds to them. Return all entries. */
  show(layerIndices, draw) {
    if (String(layerIndices) === this.layersKey) {
      this.clearLayout();
    } else {
      this.clearAll();
      this.layersKey = String(layerIndices);
      const rows = layerIndices.flatMap((index) => this.layerTables[index]);
      this.layerEntries = drawInputLayers(this.sheet, rows, this.ground).reverse();
      this.clearLayout = this.sheet.checkpoint();
    }
    return { layout: draw(this.sheet), layers: this.layerEntries };
  }
}

/** One legend for both panes. What is switched on or off stays so when other layouts are chosen. */
class SharedLegend {
  constructor(page, sheets) {
    Object.assign(this, { page, sheets, switched: new Map() });
  }

  static keyOf({ label, note }, slot) {
    return JSON.stringify([slot, label, slot === "layers" ? note : null]);
  }

  /** List what `Pane.show` returned for each pane in view. */
  list(drawn) {
    for (const slot of ["layout", "layers"]) {
      const members = drawn.flatMap((entries, at) => entries[slot].map((entry) => ({ entry, sheet: this.sheets[at] })));
      const groups = groupBy(members, ({ entry }) => SharedLegend.keyOf(entry, slot));
      // Two layouts have two counts, and the table gives them.
      const noted = slot === "layers" || drawn.length === 1;
      this.page.fill(slot, ...[...groups].map(([key, group]) => this.line(key, group, noted)));
    }
  }

  line(key, group, noted) {
    const apply = () => {
      const shown = this.switched.get(key) ?? !group.some(({ entry }) => entry.startsOff);
      for (const { sheet, entry } of group) if (entry.shown !== shown) sheet.show(entry, shown);
    };
    const show = (_, shown) => {
      this.switched.set(key, shown);
      apply();
    };
    apply();
    const { entry } = group[0];
    const highlight = (feeder) => group.forEach((member) => member.entry.highlight(feeder));
    return legendLine({ show }, { ...entry, highlight, note: noted ? entry.note : null });
  }
}

class ComparisonPage extends Slotted {
  constructor(map, { title, layouts, layers, ground, figures, starNote, basemaps }) {
    super("wp-comparison");
    this.layouts = layouts.map(unpackPlan);
    this.layerTables = layers.map((layer) => (layer.picture ? [layer] : unpackTable(layer)));
    this.figures = figures;
    map.getContainer().before(this.node);
    this.fill("map-a", map.getContainer());
    map.invalidateSize();
    const twin = L.map(this.slot("map-b"), { zoomSnap: map.options.zoomSnap, zoomControl: false });
    twin.setView(map.getCenter(), map.getZoom()).addControl(L.control.zoom({ position: "topright" }));
    this.maps = [map, twin];
    this.panes = this.maps.map((each) => new Pane(each, this.layerTables, ground));
    this.legend = new SharedLegend(this, this.panes.map((pane) => pane.sheet));
    this.colouring = new ColouringSwitch(this.layouts, () => this.update());
    this.fill("colouring", this.colouring.node);
    linkMaps(map, twin);
    showBasemaps(this, map, basemaps);
    followBasemap(this, twin, basemaps.offered);
    this.fill("title", title, " ", element("small", "", counted(layouts.length, "layout")));
    this.fill("star-note", `★ ${starNote}`);
    this.offerChoices();
    printWhole(this.panes.map((pane) => pane.sheet), {
      wholeBounds: () => this.framed.bounds,
      isMoved: () => hasLeft(map, this.framed),
      rearrange: () => {
        const undoings = [shrinkToFit(this.slot("table").firstElementChild), unfold(".wp-remarks details")];
        return () => undoings.forEach((undo) => undo());
      },
    });
  }

  offerChoices() {
    const last = this.layouts.length - 1;
    this.choosers = SIDES.map((side) => this.slot(`choose-${side}`));
    this.choosers.forEach((select, side) => {
      select.append(...this.layouts.map(({ name }) => element("option", "", name)));
      select.selectedIndex = side * last;
    });
    for (const control of [...this.choosers, this.slot("view"), this.slot("workings")]) control.addEventListener("change", () => this.update());
    this.node.classList.toggle("wp-lone", last === 0);
  }

  update() {
    const pair = this.choosers.map((select) => select.selectedIndex);
    const chosen = pair.map((index) => this.layouts[index]);
    SIDES.forEach((side, at) => this.fill(`headline-${side}`, ...layoutHeadline(chosen[at])));
    const distinct = chosen.slice(0, new Set(pair).size);
    this.fill("faults", ...distinct.flatMap((layout, at) => this.notices(layout, SIDES[at])));
    const isShown = ({ section }) => section !== "workings" || this.slot("workings").checked;
    this.fill("table", figureTable(this.layouts, this.figures, pair, isShown));
    this.fill("chart", ...costCharts(this.layouts, this.figures, pair, isShown));
    this.drawMaps(...chosen);
  }

  drawMaps(a, b) {
    const asDifference = this.slot("difference").checked;
    const inView = asDifference || this.layouts.length === 1 ? [a] : [a, b];
    const layerIndices = [...new Set([...a.layers, ...b.layers])];
    this.node.classList.toggle("wp-one-map", inView.length === 1);
    this.frame(a, b, layerIndices, inView.length);
    const schemes = this.colouring.schemes([a, b]);
    this.colouring.node.style.display = !asDifference && (a.electrical || b.electrical) ? "" : "none";
    this.legend.list(
      asDifference
        ? [this.panes[0].show(layerIndices, (sheet) => drawDifference(sheet, a, b))]
        : inView.map((layout, at) => this.panes[at].show(layout.layers, (sheet) => drawPlan(sheet, layout, schemes[at]))),
    );
  }

  /** Fit the maps to the layouts, unless the reader has moved them and these cover much the same ground as the last. */
  frame(a, b, layerIndices, mapCount) {
    const [map, twin] = this.maps;
    const layers = layerIndices.flatMap((index) => this.layerTables[index]);
    const bounds = pairBounds(a, b, layers);
    const { framed } = this;
    const moved = hasLeft(map, framed);
    const alike = framed && framed.bounds.pad(0.25).contains(bounds) && bounds.pad(0.25).contains(framed.bounds);
    const centre = map.getCenter();
    if (mapCount === 2) twin.invalidateSize();
    map.invalidateSize();
    if (moved && alike) return void map.setView(centre, map.getZoom(), { animate: false });
    map.fitBounds(bounds, { padding: [24, 24], maxZoom: 16, animate: false });
    this.framed = { bounds, ...viewOf(map) };
  }

  notices({ name, faults, summary }, side) {
    const list = (className, noun, items) => {
      const title = element("summary", "", sideTag(side), `${name}: ${counted(items.length, noun)}`);
      const box = element("details", className, title, element("ol", "", ...items));
      return items.length ? [Object.assign(box, { open: noun === "fault" })] : [];
    };
    const item = ({ text, points }) => element("li", "", text, ...points.map((point) => this.finder(point)));
    const warnings = (summary.warnings ?? []).filter((text) => !faults.some((fault) => fault.text === text));
    return [
      ...list("wp-faults", "fault", faults.map(item)),
      ...list("wp-warnings", "warning", warnings.map((text) => element("li", "", text))),
    ];
  }

  finder(point) {
    const [map] = this.maps;
    const button = element("button", "", "Show");
    button.addEventListener("click", () => {
      map.setView(point, Math.max(map.getZoom(), 15), { animate: false });
      this.slot("maps").scrollIntoView({ block: "nearest" });
    });
    return button;
  }
}

function layoutHeadline(layout) {
  const { sites_built, cable_length_m } = layout.summary;
  const cost = layout.headline.find(({ key }) => key === "cost_to_build");
  const facts = [counted(sites_built, "turbine"), distance(cable_length_m), `${cost.label.toLowerCase()} ${cost.text}`];
  return [facts.join(" · "), faultBadge(layout) ?? ""];
}

/** Return the extent of two layouts, or of what they build if the other candidates would make that small. */
function pairBounds(a, b, layers) {
  const builtOnly = (plan) => ({ ...plan, sites: plan.sites.filter((site) => site.status === "built") });
  const whole = planBounds(a, layers).extend(planBounds(b, layers));
  const built = planBounds(builtOnly(a), []).extend(planBounds(builtOnly(b), []));
  const span = (bounds) => bounds.getSouthWest().distanceTo(bounds.getNorthEast());
  return a.cables.length + b.cables.length && span(built) < 0.6 * span(whole) ? built : whole;
}

/** Make each of two maps follow the other. */
function linkMaps(first, second) {
  let following = false;
  for (const [leader, follower] of [[first, second], [second, first]]) {
    const inView = () => leader.getContainer().clientWidth && follower.getContainer().clientWidth;
    // While the leader moves the follower only slides: drawing a large farm anew for each frame would stutter.
    leader.on("move", () => {
      if (following || !inView() || leader.getZoom() !== follower.getZoom()) return;
      const pane = follower.getPane("mapPane");
      const lag = follower.latLngToContainerPoint(leader.getCenter()).subtract(follower.getSize().divideBy(2));
      L.DomUtil.setPosition(pane, L.DomUtil.getPosition(pane).subtract(lag.round()));
    });
    leader.on("moveend", () => {
      if (following || !inView()) return;
      following = true;
      follower.invalidateSize().setView(leader.getCenter(), leader.getZoom(), { animate: false });
      following = false;
    });
  }
}

windplan.showComparison = (map, content) => {
  const page = new ComparisonPage(map, content);
  whenSized(map, () => page.update());
};
