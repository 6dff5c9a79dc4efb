// Access roads with their sharp bends, and export lines. A road is a band, wider than the cables on its centre line.

const ROAD_EDGE_PX = 2.4;
/** From the bottom of the map to the top. */
const ROAD_KINDS = {
  standing: { label: "Existing road", color: "#d5d9dd", weight: 10, edge: { color: "#7d8791" } },
  existing: { label: "Upgraded track", color: "#d9c9a8", weight: 10, edge: { color: "#7d6a48", dashArray: "5 4", lineCap: "butt" } },
  new: { label: "New road", color: "#77685a", weight: 10, edge: { color: "#33291f" } },
};
const EXPORT_LINE = { label: "Export line", color: GRID_COLOUR, weight: 3.6, dashArray: "12 4 3 4", lineCap: "butt" };
const EXISTING_EXPORT_LINE = { ...EXPORT_LINE, label: "Existing export line", color: "#7d8791" };
const BEND_SYMBOL = [
  { path: "M0-8.5l8.5 8.5-8.5 8.5-8.5-8.5z", fill: "#ffb000", stroke: INK, width: 1.2 },
  { path: "M-2.4 3.2v-3.4a2.4 2.4 0 0 1 4.8 0v3.4", stroke: INK, width: 1.6, detail: true },
];

function totalOf(rows, key) {
  return rows.reduce((sum, row) => sum + row[key], 0);
}

/** An earlier plan's road is no track to upgrade. */
function roadKind(road) {
  return road.existing ? "standing" : road.kind;
}

function roadEdge({ weight, edge }) {
  return { ...edge, weight: weight + ROAD_EDGE_PX };
}

/** Draw the roads and the export lines, and return an entry for each kind that there is. */
function drawWorks(sheet, { roads, exportLines }, currency) {
  const line = (row, look, options) => L.polyline(row.lines, { renderer: sheet.renderer, ...look, fullWeight: look.weight, ...options });
  const drawKind = (rows, look, under, describe) => {
    const shapes = [
      ...rows.map((row) => line(row, under, { interactive: false })),
      ...rows.map((row) => line(row, look, { describe: () => describe(row, currency) })),
    ];
    const note = distance(totalOf(rows, "length_m"));
    return rows.length ? [sheet.add(shapes, { label: look.label, note, swatch: lineSwatch(under, look) })] : [];
  };
  const kinds = Object.entries(ROAD_KINDS).flatMap(([kind, look]) =>
    drawKind(roads.filter((road) => roadKind(road) === kind), look, roadEdge(look), roadCard),
  );
  const halo = { color: "#fff", weight: EXPORT_LINE.weight + 2.5 };
  return [
    ...kinds.reverse(),
    ...drawKind(exportLines.filter((each) => !each.existing), EXPORT_LINE, halo, exportCard),
    ...drawKind(exportLines.filter((each) => each.existing), EXISTING_EXPORT_LINE, halo, exportCard),
  ];
}

/** Mark the sharp bends. Return their entry in a list, which is empty if there are none. */
function drawBends(sheet, bends, currency) {
  const describe = (bend) =>
    card(`Sharp bend ${bend.id}`, "It needs widening for long loads.", [
      ["Layout", bend.side],
      ["Turn", `${figure(bend.turn_deg, "", 0)}°`],
      ["Cost", figure(bend.cost, currency)],
    ]);
  return bends.length ? [drawPoints(sheet, bends, BEND_SYMBOL, describe, "Sharp bend")] : [];
}

function roadCard(road, currency) {
  return card(ROAD_KINDS[roadKind(road)].label, existingNote(road), [
    ["Length", figure(road.length_m, "m")],
    ["Steepest grade", percent(road.max_grade_pct, 1)],
    ["Sharp bends", road.sharp_bends ? figure(road.sharp_bends) : null],
    ["Cost", figure(road.cost, currency)],
    ...road.extras,
  ]);
}

function exportCard(line, currency) {
  return card(EXPORT_LINE.label, `From ${line.from} to the grid`, [
    ["Status", line.existing ? "Existing" : null],
    ["Length", figure(line.length_m, "m")],
    ["Cost", figure(line.cost, currency)],
    ...line.extras,
  ]);
}

/** List the quantity and the cost of each item of the roads and the grid connection. */
function showWorks(panel, { workItems, summary }) {
  const rows = workItems
    .filter(({ quantity }) => quantity)
    .map(({ item, quantity, unit, cost }) => [item, unit === "m" ? distance(quantity) : figure(quantity), figure(cost)]);
  if (rows.length) panel.fill("works", costTable("Roads and grid", summary.currency, rows));
}
