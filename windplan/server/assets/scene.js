// What is on the map: the project's layers, files that are no part of it yet, and the plan or else the bare sites.

const CANDIDATE_SITE_SYMBOL = [{ path: disc(6), fill: "#fff", stroke: INK, width: 2 }];
const REQUIRED_SYMBOL = [{ path: disc(8), stroke: "#17692f", width: 1.6 }];
const CHANGE_HALO = { onlyA: "#f0a068", onlyB: "#7fbde3" };

const unpackBackdrop = (view) => ({ ...view, layers: unpackTable(view.layers) });
const unpackPlanView = (view) => ({ ...view, plan: unpackPlan(view.plan) });
const unpackPoints = (view) => ({ ...view, sites: unpackTable(view.sites), substations: unpackTable(view.substations) });

class Scene {
  constructor(map, link, onDrawn) {
    Object.assign(this, { map, link, onDrawn, sheet: new Sheet(map), panel: new Slotted("wp-panel") });
    byId("result-tab").append(this.panel.node);
    /** The rows that are drawn, and so can be pointed at. */
    this.sites = [];
    this.substations = [];
    /** From the bottom of the map up, what each level was drawn from, and how to take it away. */
    this.levels = [];
    this.hiddenChangeOf = null;
    this.turn = 0;
  }

  /** Fetch what a status calls for and draw it, unless a later one has come meanwhile. */
  async show(status) {
    const turn = ++this.turn;
    const content = await this.contentOf(status);
    if (turn !== this.turn) return;
    const { backdrop, files, now, before, points } = content;
    const { require, forbid } = status.whatIfs;
    this.content = content;
    this.sites = now?.plan.sites ?? points?.sites.map((site) => ({ ...site, status: site.reason ? "excluded" : "candidate" })) ?? [];
    const typed = status.substation ? [{ id: "Substation", points: [L.latLng(status.substation)] }] : [];
    this.substations = now?.plan.substations ?? points?.substations ?? typed;
    /** The edition of the work that these rows are of, unless they are from before a change. */
    this.edition = (now ? status.plan.isCurrent : !status.isReading) ? status.edition : null;
    this.frameIfNew(files);
    this.drawLevels([
      [[backdrop], () => this.drawBackdrop(backdrop)],
      [files.flatMap((file) => [file.rows, file.colour]), () => files.forEach((file) => drawFile(this.sheet, file))],
      [[now, before, now ? null : points, JSON.stringify([require, now || points ? null : typed, now ? null : forbid])], () => this.drawTop(content, status.whatIfs)],
    ]);
    this.map.getContainer().dataset.plan = now && status.plan.isCurrent ? status.plan.id : "";
    this.onDrawn();
  }

  async contentOf(status) {
    const { link } = this;
    const { plan, change, inputs, progress } = status;
    const planView = (id) => link.view(`/plans/${id}/view`, unpackPlanView);
    const showsPlan = plan && (plan.isCurrent || progress);
    const showsChange = change && this.hiddenChangeOf !== change.before;
    const [now, before] = await Promise.all([showsPlan ? planView(plan.id) : null, showsChange ? planView(change.before) : null]);
    // While the files are read, or something is to be put right, the map stays as it was.
    const waiting = status.isReading || (status.faults.length && !status.lacking.length) ? this.content : null;
    let backdrop = waiting?.backdrop;
    if (now && (plan.isCurrent || !(inputs || backdrop))) backdrop = await link.view(`/plans/${plan.id}/${now.backdrop}`, unpackBackdrop);
    else if (inputs) backdrop = await link.view(`/views/${inputs.backdrop}`, unpackBackdrop);
    const points = inputs ? await link.view(`/views/${inputs.points}`, unpackPoints) : waiting?.points;
    // Beside a project's own layers, a file with no role would look like one of them.
    const isLoose = (file) => !backdrop || (!file.uses.length && !byId("files-tab").hidden);
    const loose = status.files.map((file, at) => ({ ...file, colour: colourOfFile(at) })).filter((file) => file.found?.view && isLoose(file));
    const files = await Promise.all(loose.map(async (file) => ({ ...file, rows: await link.view(`/views/${file.found.view}`, unpackTable) })));
    return { backdrop, files, now, before, points };
  }

  /** Draw again from the lowest level whose sources have changed. */
  drawLevels(levels) {
    const isSame = (sources, at) => sources.length === this.levels[at]?.sources.length && sources.every((source, place) => source === this.levels[at].sources[place]);
    const first = levels.findIndex(([sources], at) => !isSame(sources, at));
    if (first < 0) return;
    this.levels.splice(first)[0]?.clear();
    for (const [sources, draw] of levels.slice(first)) {
      this.levels.push({ sources, clear: this.sheet.checkpoint() });
      draw();
    }
    this.map.fire("windplan:shown");
  }

  drawBackdrop(backdrop) {
    const { sheet, panel, map } = this;
    panel.slot("basemap").closest("section").hidden = !backdrop;
    const entries = backdrop ? drawInputLayers(sheet, [...backdrop.overlays, ...backdrop.layers], backdrop.ground) : [];
    panel.fill("layers", ...entries.reverse().map((entry) => legendLine(sheet, entry)));
    if (!backdrop) return;
    showCredits(map, backdrop.ground);
    if (this.basemaps === JSON.stringify(backdrop.basemaps)) return;
    this.basemaps = JSON.stringify(backdrop.basemaps);
    map.eachLayer((layer) => layer instanceof L.GridLayer && layer.remove());
    panel.slot("basemap").replaceWith(new Slotted("wp-panel").slot("basemap"));
    showBasemaps(panel, map, backdrop.basemaps);
  }

  drawTop({ now, before, points }, { require, forbid }) {
    const { sheet, panel } = this;
    clearResult(panel);
    if (now && before) drawChange(sheet, before.plan, now.plan);
    const required = this.sites.filter((site) => require.includes(site.id));
    sheet.add(required.map((site) => new SymbolMarker(site.points[0], { renderer: sheet.renderer, symbol: REQUIRED_SYMBOL, radius: 1.5 * SYMBOL_RADIUS, interactive: false })), {});
    if (now) return showResult(panel, sheet, now);
    const kinds = groupBy(this.sites, (site) => (forbid.includes(site.id) ? "forbidden" : site.status));
    const candidate = points?.sitesAreGenerated ? LATTICE_SYMBOL : CANDIDATE_SITE_SYMBOL;
    const sites = [...kinds].map(([kind, rows]) => {
      const entry = drawPoints(sheet, rows, STATUS_SYMBOLS[kind] ?? candidate, (site) => card(site.id, site.reason, []), capitalised(kind));
      return Object.assign(entry, { spare: kind === "excluded" || points.sitesAreGenerated });
    });
    const substations = drawPoints(sheet, this.substations, SUBSTATION_SYMBOL, (row) => card(row.id, null, []), "Substation");
    followZoom(sheet, { sites, substations, cables: [] }, []);
    panel.fill("plan", ...[...sites, substations].filter((entry) => entry.rows.length).map((entry) => legendLine(sheet, entry)));
  }

  get wholeBounds() {
    return boundsOfRows(this.sites.length ? [...this.sites, ...this.substations] : this.content.files.flatMap((file) => file.rows));
  }

  /** Frame the sites when they first come, or when they are others than before. Until then, frame the files. */
  frameIfNew(files) {
    const bounds = this.wholeBounds;
    const subject = this.sites.length ? "sites" : files.map((file) => file.found.view).join();
    if (!bounds.isValid()) return;
    const isElsewhere = this.framed && !this.framed.bounds.pad(1).intersects(bounds);
    if (!this.framed || isElsewhere || (this.framed.subject !== subject && this.framed.subject !== "sites")) {
      this.frame(bounds);
      this.framed = { subject, bounds };
    }
  }

  frame(bounds) {
    if (!bounds.isValid()) return;
    this.map.fitBounds(bounds, { paddingTopLeft: [50, 80], paddingBottomRight: [50, 50], maxZoom: 15, animate: false });
  }

  async showFile(view) {
    this.frame(boundsOfRows(await this.link.view(`/views/${view}`, unpackTable)));
  }
}

function boundsOfRows(rows) {
  return L.latLngBounds(rows.flatMap((row) => [...row.points, ...(row.lines ?? []).flat(), ...(row.polygons ?? []).flat(2)]));
}

function drawFile(sheet, { name, rows, colour }) {
  const style = { renderer: sheet.renderer, color: colour, weight: 1.4, fillOpacity: 0.12, describe: () => card(name, null, []) };
  const lines = rows.flatMap((row) => row.lines);
  const shapes = [
    ...rows.flatMap((row) => row.polygons).map((rings) => L.polygon(rings, style)),
    ...(lines.length ? [L.polyline(lines, style)] : []),
    ...rows.flatMap((row) => row.points).map((point) => L.circleMarker(point, { ...style, radius: 4, fillOpacity: 0.7 })),
  ];
  sheet.add(shapes, { label: name });
}

/** Under the plan, mark the cables, turbines and substations that have gone or are new. */
function drawChange(sheet, before, now) {
  const difference = differenceOf(before, now);
  const options = { renderer: sheet.renderer, interactive: false };
  const shapes = Object.entries(CHANGE_HALO).flatMap(([side, color]) => {
    const line = side === "onlyA" ? { ...DIFFERENCE_PARTS.onlyA.line, weight: 2.5 } : { color, weight: 11, opacity: 0.75 };
    const halo = { ...options, radius: 15, color: SIDE_COLOURS[side.at(-1).toLowerCase()], weight: 1.5, fillColor: color, fillOpacity: 0.55 };
    return [
      ...(difference.route[side].lines.length ? [L.polyline(difference.route[side].lines, { ...options, ...line })] : []),
      ...[...difference.sites[side], ...difference.substations[side]].map((row) => L.circleMarker(row.points[0], halo)),
    ];
  });
  sheet.add(shapes, {});
}
