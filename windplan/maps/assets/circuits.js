// Draws a plan with a catalogue: circuits side by side, their feeders' names, junctions and trenches.

const LANE_GAP_PX = 1.4;
const DIMMED = 0.18;
const TAG_STRETCHES = 12;
const TAG_SHARES = [0.5, 0.35, 0.65, 0.2, 0.8];
const TRENCH_COLOUR = "#c9b18c";
const JUNCTION_SYMBOL = [{ path: "M0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z", fill: "#fff", stroke: INK, width: 1.8 }];

/** A run whose parts are moved aside by whole pixels, so that its neighbours show at every zoom. */
const LaneLine = L.Polyline.extend({
  setStyle(style) {
    L.Polyline.prototype.setStyle.call(this, style);
    return "weight" in style ? this.redraw() : this;
  },

  _projectLatlngs(parts, rings, bounds) {
    const { lanes, lanePx, weight, fullWeight } = this.options;
    const origin = this._map.getPixelOrigin();
    const ring = parts.flatMap((part, at) => {
      const points = L.LineUtil.simplify(part.map((latlng) => this._map.project(latlng).subtract(origin)), 0.7);
      // A change of lane over a few pixels would only show as a kink.
      const isSpeck = at > 0 && at < parts.length - 1 && L.bounds(points).getSize().distanceTo([0, 0]) < lanePx;
      return isSpeck ? [] : movedLeft(points, (lanes[at] * lanePx * weight) / fullWeight);
    });
    for (const point of ring) bounds.extend(point);
    rings.push(ring);
  },
});

/** Return the line that runs this many pixels to the left of another. */
function movedLeft(points, px) {
  const normals = points.slice(1).map((to, at) => {
    const step = to.subtract(points[at]);
    return L.point(step.y, -step.x).divideBy(Math.hypot(step.x, step.y) || 1);
  });
  return points.map((point, at) => {
    const [before, after] = [normals[at - 1] ?? normals[at], normals[at] ?? normals[at - 1]];
    // The mitre of a sharp bend is cut short.
    const reach = Math.max(0.5, 1 + before.x * after.x + before.y * after.y);
    return point.add(before.add(after).multiplyBy(px / reach));
  });
}

/** Draw the cables and return their entry, whose `highlight` dims all but one feeder. */
function drawCircuits(sheet, plan, scheme, currency) {
  const { renderer } = sheet;
  const lanePx = Math.max(...scheme.classes.map(({ weight }) => weight)) + LANE_GAP_PX;
  const line = (run, weight, options) => {
    const owners = { feeder: run.feeder, tiedTo: run.isTie ? farFeeder(plan, run) : null };
    return new LaneLine(run.lines, { renderer, weight, fullWeight: weight, lanes: run.lanes, lanePx, ...owners, ...options });
  };
  const tags = feederTags(renderer, plan, scheme);
  const shapes = [
    ...plan.circuits.map((run) => line(run, scheme.classOf(run).weight + 2.5, { color: "#fff", interactive: false })),
    ...plan.cables.map((run) => {
      const { color, weight, dashArray } = scheme.classOf(run);
      return line(run, weight, { color, dashArray, describe: () => circuitCard(run, currency) });
    }),
    ...plan.ties.map((tie) => {
      const { color, weight } = scheme.classOf(tie);
      return line(tie, weight, { ...TIE, color, weight, describe: () => tieCard(plan, tie, currency) });
    }),
    ...turbineRings(renderer, plan, scheme),
    ...openSwitches(renderer, plan, lanePx, currency),
    ...tags,
  ];
  let lit = null;
  const highlight = (feeder) => {
    if (feeder === lit) return;
    lit = feeder;
    const isLit = ({ options }) => !feeder || options.feeder === feeder || options.tiedTo === feeder;
    for (const shape of shapes) shape.setStyle({ opacity: isLit(shape) ? 1 : DIMMED });
  };
  const entry = sheet.add(shapes, { label: scheme.title, classes: scheme.classes, hasTies: scheme.hasTies, highlight, tags });
  entry.group.on("mouseover click", (event) => highlight(event.propagatedFrom.options.feeder));
  entry.group.on("mouseout", () => highlight(null));
  sheet.listen("preclick", () => highlight(null));
  return entry;
}

/** Ring each turbine in its feeder's colour: a cable may pass a turbine that is not its own. */
function turbineRings(renderer, { sites, cables }, scheme) {
  const turbines = new Map(sites.map((site) => [site.id, site]));
  return cables
    .filter((run) => scheme.classOf(run).feeder && turbines.has(run.from))
    .map((run) => {
      const symbol = [{ path: disc(11), fill: scheme.classOf(run).color }];
      const options = { renderer, symbol, radius: SYMBOL_RADIUS, reachPx: 11, weight: 6, feeder: run.feeder, interactive: false };
      return new SymbolMarker(turbines.get(run.from).points[0], options);
    });
}

/** Name each feeder halfway along the longest stretch that it has to itself, or at the first of its other `places` that is clear. */
function feederTags(renderer, { cables, summary }, scheme) {
  const byFeeder = groupBy(cables, (run) => run.feeder);
  return summary.feeders.map((facts) => {
    const runs = byFeeder.get(facts.id);
    const stretches = stretchesByRoom(runs).slice(0, TAG_STRETCHES);
    const places = stretches.flatMap(({ line }) => TAG_SHARES.map((share) => partWayAlong(line, share)));
    const look = scheme.classOf(runs.find((run) => !run.existing) ?? runs[0]);
    const symbol = [
      { path: "M-6-7.5h12a7.5 7.5 0 0 1 0 15h-12a7.5 7.5 0 0 1 0-15z", fill: "#fff", stroke: look.feeder ? look.color : INK, width: 1.6 },
      { text: facts.id },
    ];
    const options = { renderer, symbol, radius: SYMBOL_RADIUS, weight: 12, leastScale: 0.9, feeder: facts.id, places };
    return new SymbolMarker(places[0], { ...options, describe: () => feederCard(facts) });
  });
}

/** Return the `line` and `lane` of these runs' stretches: first those that they have to themselves, the longest first. */
function stretchesByRoom(runs) {
  const room = ({ line, lane }) => line[0].distanceTo(line.at(-1)) / (lane ? 100 : 1);
  const stretches = runs.flatMap((run) => run.lines.map((line, at) => ({ line, lane: run.lanes[at] })));
  return stretches.sort((a, b) => room(b) - room(a));
}

function partWayAlong(line, part) {
  const steps = line.slice(1).map((to, at) => line[at].distanceTo(to));
  let [left, at] = [part * steps.reduce((sum, step) => sum + step), 0];
  while (left > steps[at]) left -= steps[at++];
  const [from, to, share] = [line[at], line[at + 1], left / (steps[at] || 1)];
  return L.latLng(from.lat + share * (to.lat - from.lat), from.lng + share * (to.lng - from.lng));
}

/** Draw the trenches as bands under the cables. Return their entry in a list, which is empty if there are none. */
function drawTrenches(sheet, trenches, currency) {
  const shapes = [...groupBy(trenches, (trench) => String(trench.lines)).values()].map((together) => {
    const fullWeight = 9 + 5 * together.reduce((sum, trench) => sum + trench.circuits, 0);
    const describe = () => trenchCard(together, currency);
    return L.polyline(together[0].lines, { renderer: sheet.renderer, color: TRENCH_COLOUR, fullWeight, describe });
  });
  const swatch = lineSwatch({ color: TRENCH_COLOUR, weight: 10 });
  return shapes.length ? [sheet.add(shapes, { label: "Trenches", swatch, startsOff: true })] : [];
}

/** Mark where cables branch away from a turbine. Return the entry in a list, which is empty if they never do. */
function drawJunctions(sheet, { cables, sites }) {
  const [siteIds, inflows] = [new Set(sites.map(({ id }) => id)), groupBy(cables, (run) => run.to)];
  const rows = cables
    .filter((run) => run.feeder && !siteIds.has(run.from) && inflows.get(run.from)?.length > 1)
    .map((run) => ({ ...run, points: [run.lines[0][0]] }));
  const describe = (run) => card(run.from, "Junction", [["Feeder", run.feeder], ["Turbines served", figure(run.turbines)]]);
  return rows.length ? [drawPoints(sheet, rows, JUNCTION_SYMBOL, describe, "Junction")] : [];
}

function circuitCard(run, currency) {
  return card(`${run.from} → ${run.to}`, run.feeder ? existingNote(run) : "It closes a loop, or reaches no substation.", [
    ["Feeder", run.feeder],
    ["Cable", run.cable],
    ["Length", figure(run.length_m, "m")],
    ["Turbines served", figure(run.turbines)],
    ["Load", ofCapacity(run.load_mw, run)],
    ["After a fault", ofCapacity(run.backup_mw, run)],
    ["Current", figure(run.current_a, "A")],
    ["Loss", figure(run.loss_kw, "kW", 1)],
    ["Voltage rise", percent(run.voltage_rise_pct)],
    ["Cost", figure(run.cost, currency)],
    ...run.extras,
  ]);
}

function ofCapacity(mw, { capacity_mw }) {
  if (mw == null) return null;
  return `${figure(mw, "", 1)} of ${figure(capacity_mw, "MW", 1)} (${percent((100 * mw) / capacity_mw, 0)})`;
}

function feederCard(feeder) {
  return card(`Feeder ${feeder.id}`, null, [
    ["Substation", feeder.substation],
    ["Ring", feeder.ring],
    ["Turbines", figure(feeder.turbines)],
    ["Load", power(feeder.load_mw)],
    ["Cable", distance(feeder.length_m)],
    ["Loss", figure(feeder.loss_kw, "kW", 1)],
    ["Highest voltage rise", percent(feeder.voltage_rise_pct)],
  ]);
}

function trenchCard(together, currency) {
  return card(together.length > 1 ? `${together.length} trenches side by side` : "Trench", null, [
    ["Circuits", together.map((trench) => trench.circuits).join(" + ")],
    ["Length", figure(together[0].length_m, "m")],
    ["Cost", figure(together.reduce((sum, trench) => sum + trench.cost, 0), currency)],
  ]);
}
