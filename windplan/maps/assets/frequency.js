// The page of a sweep: how often each site and route was chosen.

/** From rare to certain. Width and darkness both rise, so the order does not rest on hue. */
const ROUTE_CLASSES = [
  { label: "<10%", below: 0.1, color: "#f0b264", weight: 1.4 },
  { label: "10–50%", below: 0.5, color: "#e07b28", weight: 2.4 },
  { label: "50–90%", below: 0.9, color: "#2f8fcb", weight: 3.8 },
  { label: "≥90%", below: Infinity, color: "#112f66", weight: 5.5 },
];

/** Bands under the cables, and lines with the export line's dashes. */
const ROAD_CLASSES = ["#eadfc8", "#d3bf98", "#a88f66", "#77685a"].map((color, at) => ({ ...ROUTE_CLASSES[at], color, weight: 7 + 2 * at }));
const EXPORT_CLASSES = ["#e5a9cb", "#cf73a6", "#b04482", GRID_COLOUR].map((color, at) => ({ ...EXPORT_LINE, ...ROUTE_CLASSES[at], color }));

/** Return a square that is filled from the bottom, by a share. */
function gaugeSymbol(share) {
  return [
    { path: "M-8-8h16v16h-16z", fill: "#fff" },
    { path: `M-8 8h16v${-16 * share}h-16z`, fill: "#ffd23f" },
    { ...SUBSTATION_SYMBOL[0], fill: null, stroke: share ? INK : MUTED },
    { ...SUBSTATION_SYMBOL[1], fill: share ? INK : MUTED },
  ];
}

/** Return a disc with a share of it filled, clockwise from the top. */
function pieSymbol(share) {
  const [radius, angle] = [7.5, 2 * Math.PI * share];
  const [x, y] = [radius * Math.sin(angle), -radius * Math.cos(angle)];
  const slice = share === 1 ? disc(radius) : `M0 0V${-radius}A${radius} ${radius} 0 ${+(share > 0.5)} 1 ${x} ${y}z`;
  return [
    { path: disc(radius + 1.4), fill: "#fff" },
    ...(share ? [{ path: slice, fill: INK }] : []),
    { path: disc(radius), stroke: share ? INK : "#8a949e", width: 1.3 },
  ];
}

function shareCard(title, verb, row, plans) {
  return card(title, null, [
    [verb, `${figure(row.chosen)} of ${counted(plans, "plan")}`],
    ["Frequency", `${figure(100 * row.frequency, "", 1)}%`],
  ]);
}

function drawRouteFrequencies(sheet, routes, plans, noun, classes) {
  const shapes = [...routes]
    .sort((a, b) => a.chosen - b.chosen)
    .map((route) => {
      const { color, weight, dashArray, lineCap = "round" } = classes.find(({ below }) => route.chosen / plans < below);
      const describe = () => shareCard(noun, "Used in", route, plans);
      return L.polyline(route.lines, { renderer: sheet.renderer, color, weight, dashArray, lineCap, fullWeight: weight, describe });
    });
  return sheet.add(shapes, { label: `${noun}s, by share of plans`, classes });
}

function drawSiteFrequencies(sheet, rows, plans, label, legendShare, symbolOf = pieSymbol) {
  const shapes = rows.map((row) => {
    const describe = () => shareCard(row.id, "Built in", row, plans);
    const symbol = symbolOf(row.chosen / plans);
    return new SymbolMarker(row.points[0], { renderer: sheet.renderer, symbol, radius: SYMBOL_RADIUS, describe });
  });
  return sheet.add(shapes, { label, rows, swatch: symbolSwatch(symbolOf(legendShare)), note: figure(rows.length) });
}

function showSweepTotals(panel, summary, plans, [always, sometimes]) {
  const tile = (value, name) => element("div", "", element("b", "", figure(value)), name);
  const money = (value) => figure(value, summary.currency);
  const measure = summary.measure.replace("_", " ");
  const varied = [...summary.varied, ...(summary.samples ? [counted(summary.samples, "sample")] : [])];
  panel.fill("name", summary.name || "Wind farm sweep");
  panel.fill(
    "headline",
    tile(plans, plans === 1 ? "plan" : "plans"),
    tile(always.length, "always built"),
    tile(sometimes.length, "sometimes built"),
  );
  const spread = ["highest", "median", "lowest"].map((key) => [`${capitalised(key)} ${measure}`, money(summary[key])]);
  panel.fill("totals", factList(spread));
  panel.fill(
    "bound",
    `Varied: ${varied.join(", ")}. A site's dark slice is the share of plans that build it. `,
    `Cables within ${distance(summary.same_route_m)} of each other count as one route.`,
  );
  if (!summary.failed) return;
  panel.fill("alert", `${figure(summary.failed)} failed`);
  const notice = `Not counted: ${figure(summary.failed)} of ${counted(summary.cases, "case")}. table.csv says why.`;
  panel.fill("notices", element("p", "", notice));
}

windplan.showFrequencies = (map, content) => {
  const [layers, sites, routes, substations] = ["layers", "sites", "routes", "substations"].map((name) =>
    unpackTable(content[name]),
  );
  const [roads, exportLines] = [content.roads, content.exportLines].map(unpackAny);
  const plans = content.summary.cases - content.summary.failed;
  const always = sites.filter(({ chosen }) => chosen === plans);
  const sometimes = sites.filter(({ chosen }) => chosen > 0 && chosen < plans);
  const never = sites.filter(({ chosen }) => chosen === 0);
  furnishMap(map, content.ground);

  const panel = new Panel(map);
  showSweepTotals(panel, content.summary, plans, [always, sometimes]);

  const sheet = new Sheet(map);
  framePage(sheet, panel, planBounds({ sites, substations, circuits: routes, roads, exportLines }, layers));
  const layerEntries = drawInputLayers(sheet, [...content.overlays, ...layers], content.ground);
  const works = [[roads, "Road", ROAD_CLASSES], [exportLines, "Export line", EXPORT_CLASSES]]
    .filter(([rows]) => rows.length)
    .map(([rows, noun, classes]) => drawRouteFrequencies(sheet, rows, plans, noun, classes));
  sheet.raiseMarks();
  const routeEntry = drawRouteFrequencies(sheet, routes, plans, "Route", ROUTE_CLASSES);
  const siteEntries = [
    Object.assign(drawSiteFrequencies(sheet, never, plans, "Never built", 0), { spare: true }),
    drawSiteFrequencies(sheet, sometimes, plans, "Sometimes built", 0.6),
    drawSiteFrequencies(sheet, always, plans, "Always built", 1),
  ].reverse();
  const grid = content.substations.fields.chosen
    ? drawSiteFrequencies(sheet, substations, plans, "Substation, filled by share of plans", 0.6, gaugeSymbol)
    : drawPoints(sheet, substations, SUBSTATION_SYMBOL, substationCard, "Substation");

  followZoom(sheet, { sites: siteEntries, substations: grid, cables: [...works, routeEntry] }, routes);
  panel.fill("plan", ...[...siteEntries, grid, routeEntry, ...works].map((entry) => legendLine(sheet, entry)));
  panel.fill("layers", ...layerEntries.reverse().map((entry) => legendLine(sheet, entry)));
  showBasemaps(panel, map, content.basemaps);
};
