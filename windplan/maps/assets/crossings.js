// Marks where a cable crosses another, or a line such as a river. Neither need be a fault, so neither is red.

/** From the bottom of the map to the top. With more than `mostAtFirst` of a kind, its layer starts switched off. */
const CROSSING_KINDS = {
  line: {
    label: "Line crossing",
    mostAtFirst: 30,
    symbol: [
      { path: "M-4.5-4.5h9v9h-9z", fill: "#0b7a7a", stroke: "#fff", width: 1.2 },
      { path: "M-2.4-1.4h4.8M-2.4 1.4h4.8", stroke: "#fff", width: 1.1, detail: true },
    ],
  },
  cable: {
    label: "Cable crossing",
    mostAtFirst: Infinity,
    symbol: [
      { path: disc(6.2), fill: "#b5179e", stroke: "#fff", width: 1.2 },
      { path: "M-2.4-2.4l4.8 4.8m0-4.8l-4.8 4.8", stroke: "#fff", width: 1.5, detail: true },
    ],
  },
};

/** Mark the crossings, and return an entry for each kind that there is. */
function drawCrossings(sheet, crossings, currency) {
  const byKind = groupBy(crossings, (crossing) => crossing.kind);
  return Object.entries(CROSSING_KINDS)
    .filter(([kind]) => byKind.has(kind))
    .map(([kind, { label, symbol, mostAtFirst }]) => {
      const rows = byKind.get(kind);
      const entry = drawPoints(sheet, rows, symbol, (row) => crossingCard(row, label, currency), label);
      for (const shape of entry.group.getLayers()) shape.options.leastScale = 0.55;
      return Object.assign(entry, { startsOff: rows.length > mostAtFirst });
    })
    .reverse();
}

function crossingCard({ layer, name, angle_deg, cost, side }, label, currency) {
  return card(label, name == null ? null : String(name), [
    ["Layout", side],
    ["Layer", layer],
    ["Angle", angle_deg == null ? null : `${figure(angle_deg, "", 0)}°`],
    ["Cost", cost ? figure(cost, currency) : null],
  ]);
}
