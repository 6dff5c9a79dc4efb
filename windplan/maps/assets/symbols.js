// How things look, on the map and in the legend. Kinds differ by shape or pattern as well as by colour.

const INK = "#14293d";
const MUTED = "#8f99a3";
const GRID_COLOUR = "#8e1b5b";
const SYMBOL_RADIUS = 9;
const SYMBOL_TEXT = { font: "600 10.5px system-ui, sans-serif", textAlign: "center", fillStyle: INK };

const disc = (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const CROSS = "M-4.5-4.5l9 9m0-9l-9 9";

const TRIANGLE = "M0-7l7 12h-14z";

const turbineSymbol = (fill) => [
  { path: disc(8.2), fill, stroke: "#fff", width: 1.5 },
  { path: "M0 0l1.4-5.2M0 0l3.8 3.8M0 0l-5.2 1.4", stroke: "#fff", width: 1.2, detail: true },
  { path: disc(1.5), fill: "#fff", detail: true },
];

/** A symbol is a list of SVG paths or texts around the origin, painted in order. `detail` is left out when drawn small. */
const STATUS_SYMBOLS = {
  built: turbineSymbol(INK),
  existing: turbineSymbol(MUTED),
  rejected: [
    { path: disc(7.5), fill: "#fff" },
    { path: disc(5.5), stroke: "#d55e00", width: 2.4 },
  ],
  excluded: [
    { path: CROSS, stroke: "#fff", width: 5.5 },
    { path: CROSS, stroke: "#444", width: 2.6 },
  ],
  forbidden: [
    { path: disc(8.2), fill: "#fff" },
    { path: `${disc(6.2)}M-4.4 4.4l8.8-8.8`, stroke: "#b3001b", width: 2.2 },
  ],
  unreachable: [
    { path: TRIANGLE, stroke: "#fff", width: 5 },
    { path: TRIANGLE, fill: "#fff", stroke: "#a23b8c", width: 2.2 },
  ],
  roadless: [
    { path: TRIANGLE, stroke: "#fff", width: 5 },
    { path: TRIANGLE, fill: "#7a4a12", stroke: "#7a4a12", width: 2.2 },
  ],
};
const STATUS_LABELS = { existing: "Existing turbine", roadless: "No road reaches it" };

const LATTICE_SYMBOL = [{ path: disc(3.5), fill: "#fff", stroke: "#d55e00", width: 1.6 }];

const SUBSTATION_SYMBOL = [
  { path: "M-8-8h16v16h-16z", fill: "#ffd23f", stroke: INK, width: 1.8 },
  { path: "M1.5-6l-5 7h3l-1 5 5-7h-3z", fill: INK },
];

const CANDIDATE_SYMBOL = [
  { path: "M-6.5-6.5h13v13h-13z", fill: "#fff", stroke: "#8a6d00", width: 1.6 },
  { path: "M1.2-4.8l-4 5.6h2.4l-.8 4 4-5.6h-2.4z", fill: "#8a6d00" },
];
const ENTRANCE_SYMBOL = [
  { path: "M-7-7h14v14h-14z", fill: "#1d6b3a", stroke: "#fff", width: 1.4 },
  { path: "M-4 0h8M1-3.2l3.2 3.2-3.2 3.2", stroke: "#fff", width: 1.6 },
];
const NEIGHBOUR_SYMBOL = [
  { path: disc(6), fill: "#d9d2ee", stroke: "#5b4a8a", width: 1.2 },
  { path: "M0 0v-4.5M0 0l3.9 2.25M0 0l-3.9 2.25", stroke: "#5b4a8a", width: 1.4 },
];
const GRID_SYMBOL = [{ path: "M0-8l7 4v8l-7 4-7-4v-8z", fill: GRID_COLOUR, stroke: "#fff", width: 1.4 }];

/** Hollow, so that the site or cable at fault shows through. */
const FAULT_SYMBOL = [
  { path: "M0-9l9 9-9 9-9-9z", stroke: "#fff", width: 3 },
  { path: "M0-9l9 9-9 9-9-9z", stroke: "#b3001b", width: 1.6 },
];

/** The roles of input layers, from the bottom of the map to the top. `hatch` is an SVG path on an 8 px tile. Points take `symbol`. */
const ROLES = {
  boundary: { title: "Boundary", color: "#5f6b76", weight: 1.5, dashArray: "9 4 2 4", paper: "#fdfcf8" },
  zone: { byFactor: true },
  site_area: { title: "Area for sites", color: "#3f7d2c", weight: 1.6, fill: "#8fcf6a40" },
  substation_area: { title: "Area for a substation", color: "#8a6d00", weight: 1.6, dashArray: "6 3", fill: "#ffd23f38" },
  setback: { title: "No turbines", color: "#c08a1e", weight: 1, dashArray: "4 3", hatch: "M3.5 4h1" },
  no_cables: { title: "No cables", color: "#9a7bb0", weight: 1, hatch: "M-4-4l16 16M4-4l8 8M-4 4l8 8" },
  exclusion: { title: "No turbines or cables", color: "#74ab94", weight: 1, hatch: "M-4 12l16-16M-4 4l8-8M4 12l8-8" },
  crossing: { title: "Crossing", color: "#3aa6a6", weight: 1.6, dashArray: "6 3", line: true, price: "Cost to cross" },
  corridor: { title: "Corridor", color: "#bba98c", weight: 1.4, line: true },
  track: { title: "May be upgraded", color: "#7d6a48", weight: 1.6, dashArray: "5 4", line: true, price: "To upgrade a metre" },
  grid: { title: "Grid", color: GRID_COLOUR, weight: 1.8, line: true, symbol: GRID_SYMBOL },
  entrance: { title: "Entrance", color: "#1d6b3a", weight: 3, line: true, symbol: ENTRANCE_SYMBOL },
  homes: { title: "Homes", color: "#6a3d9a", weight: 1, fill: "#6a3d9a22" },
  substation_site: { title: "Substation not chosen", symbol: CANDIDATE_SYMBOL, price: "Cost to build" },
  neighbour: { title: "Turbine of another farm", symbol: NEIGHBOUR_SYMBOL },
};

const EXISTING_CABLE = { label: "Existing", color: MUTED, weight: 3.2 };

const CABLE_COLOURS = ["#4aa3d8", "#2585c4", "#1466ab", "#124a8c", "#112f66"];
const CABLE_WEIGHTS = [2, 3, 4, 5.25, 6.5];

/** Return the way cables are drawn: its title, its classes, and the class of a run. */
function cablesByTurbines(cables) {
  const most = cables.reduce((top, run) => Math.max(top, run.turbines), 0);
  const count = Math.min(most, CABLE_COLOURS.length);
  const idle = { high: 0, label: "0", color: "#6b7680", weight: 2, dashArray: "5 5" };
  const classes = cables.some((run) => run.turbines === 0) ? [idle] : [];
  // Classes grow geometrically: most runs serve few turbines.
  for (let index = 0, low = 1; index < count; index++) {
    const high = Math.max(low, Math.round(most ** ((index + 1) / count)));
    const label = low === high ? figure(low) : `${figure(low)}–${figure(high)}`;
    classes.push({ high, label, color: CABLE_COLOURS[index], weight: CABLE_WEIGHTS[index] });
    low = high + 1;
  }
  const classOf = (run) => (run.existing ? EXISTING_CABLE : classes.find(({ high }) => run.turbines <= high));
  if (cables.some((run) => run.existing)) classes.push(EXISTING_CABLE);
  return { title: "Cables, by turbines served", classes, classOf };
}

function paintSymbol(context, symbol, x, y, scale, opacity = 1) {
  context.save();
  context.translate(x, y);
  context.scale(scale, scale);
  context.setLineDash([]);
  Object.assign(context, { globalAlpha: opacity, lineCap: "round", lineJoin: "round" });
  for (const part of symbol) {
    if (part.detail && scale < 0.7) continue;
    if (part.text) Object.assign(context, SYMBOL_TEXT).fillText(part.text, 0, 3.7);
    part.shape ??= new Path2D(part.path);
    if (part.fill) Object.assign(context, { fillStyle: part.fill }).fill(part.shape);
    if (part.stroke) Object.assign(context, { strokeStyle: part.stroke, lineWidth: part.width }).stroke(part.shape);
  }
  context.restore();
}

/** Return what fills an area of this role on a canvas: a colour or a hatching. */
function areaFill(role) {
  if (!role.hatch) return role.paper ?? role.fill ?? `${role.color}55`;
  const tile = Object.assign(element("canvas"), { width: 8, height: 8 });
  const context = Object.assign(tile.getContext("2d"), { fillStyle: `${role.color}22`, lineCap: "round" });
  context.fillRect(0, 0, 8, 8);
  Object.assign(context, { strokeStyle: `${role.color}88` }).stroke(new Path2D(role.hatch));
  return context.createPattern(tile, "repeat");
}

function swatch(paint, widthPx = 26) {
  const canvas = Object.assign(element("canvas", "wp-swatch"), { width: 3 * widthPx, height: 60 });
  const context = canvas.getContext("2d");
  context.scale(3, 3);
  paint(context);
  return canvas;
}

function symbolSwatch(symbol) {
  return swatch((context) => paintSymbol(context, symbol, 13, 10, 1));
}

/** Return a swatch of one or more lines, each over the one before. */
function lineSwatch(...looks) {
  return swatch((context) => {
    for (const { color, weight, dashArray } of looks) {
      context.setLineDash(dashArray?.split(" ").map(Number) ?? []);
      Object.assign(context, { strokeStyle: color, lineWidth: weight }).stroke(new Path2D("M1 10h24"));
    }
  });
}

function roleSwatch(role) {
  if (role.line) return lineSwatch(role);
  return swatch((context) => {
    Object.assign(context, { fillStyle: areaFill(role), strokeStyle: role.color, lineWidth: role.weight });
    context.setLineDash(role.dashArray?.split(" ").map(Number) ?? []);
    context.fillRect(2, 3, 22, 14);
    context.strokeRect(2, 3, 22, 14);
  });
}
