// Two layouts on one map. Vermilion and blue stay apart for colour-blind readers; dashes and signs say it again.

const SIDE_COLOURS = { a: "#c85200", b: "#0072b2" }; // As in comparison.css.

const signedDisc = (fill, sign) => [
  { path: disc(8.2), fill, stroke: "#fff", width: 1.5 },
  { path: sign, stroke: "#fff", width: 2.2 },
];

/** From the bottom of the map to the top. */
const DIFFERENCE_PARTS = {
  both: {
    route: "Route in both",
    line: { color: "#8a949d", weight: 2.5 },
    sites: "Built in both",
    symbol: [{ path: disc(5.5), fill: INK, stroke: "#fff", width: 1.5 }],
    where: "In both",
    road: { label: "Road in both", color: "#c2bbad" },
    exportLabel: "Export line in both",
    tie: "Normally open in both",
  },
  onlyB: {
    route: "Route only in B",
    line: { color: SIDE_COLOURS.b, weight: 4.5 },
    sites: "Gained: built only in B",
    symbol: signedDisc(SIDE_COLOURS.b, "M-4 0h8M0-4v8"),
    where: "Only in B",
    road: { label: "Road only in B", color: "#7fbde3" },
    exportLabel: "Export line only in B",
    tie: "Normally open only in B",
  },
  onlyA: {
    route: "Route only in A",
    line: { color: SIDE_COLOURS.a, weight: 4, dashArray: "7 4", lineCap: "butt" },
    sites: "Lost: built only in A",
    symbol: signedDisc(SIDE_COLOURS.a, "M-4 0h8"),
    where: "Only in A",
    road: { label: "Road only in A", color: "#f0a068", dashArray: "14 4", lineCap: "butt" },
    exportLabel: "Export line only in A",
    tie: "Normally open only in A",
  },
};
const UNBUILT_SYMBOL = [{ path: disc(4), fill: "#fff", stroke: "#7b8690", width: 1.5 }];

/** Draw the difference of two layouts and return its entries, in the legend's order. */
function drawDifference(sheet, a, b) {
  const difference = differenceOf(a, b);
  const parts = Object.entries(DIFFERENCE_PARTS);
  const works = drawChangedWorks(sheet, difference, a, b);
  sheet.raiseMarks();
  const cables = parts.map(([key, look]) => drawRoutePart(sheet, difference.route[key], look));
  const switches = drawChangedSwitches(sheet, a, b);
  const crossings = drawCrossings(sheet, crossingsOfBoth(a, b), a.summary.currency ?? "");
  const bendRows = parts.flatMap(([key, look]) => difference.bends[key].map((bend) => ({ ...bend, side: look.where })));
  const bends = drawBends(sheet, bendRows, a.summary.currency ?? "");
  const faults = drawFaults(sheet, [
    ...a.faults.map((fault) => ({ ...fault, text: `A: ${fault.text}` })),
    ...b.faults.map((fault) => ({ ...fault, text: `B: ${fault.text}` })),
  ]);
  const drawKind = (rows, symbol, label) => drawPoints(sheet, rows, symbol, (site) => card(site.id, label, []), label);
  const sites = [
    Object.assign(drawKind(difference.unbuilt, UNBUILT_SYMBOL, "Built in neither"), { spare: true, startsOff: a.sitesAreGenerated }),
    ...parts.map(([key, look]) => drawKind(difference.sites[key], look.symbol, look.sites)),
  ].reverse();
  const stations = parts.flatMap(([key, look]) =>
    difference.substations[key].map(({ id, points }) => ({
      id: key === "both" ? id : `${id} (${key.at(-1)})`,
      points,
      note: look.where,
    })),
  );
  const substations = drawPoints(sheet, stations, SUBSTATION_SYMBOL, (row) => card(row.id, row.note, []), "Substation");
  followZoom(sheet, { sites, substations, cables: [...works, ...cables, ...switches, ...crossings, ...bends] }, Object.values(difference.route));
  return [...cables.reverse(), ...switches.reverse(), ...sites, substations, ...crossings, ...works, ...bends, ...faults];
}

/** Draw the roads as pale bands and the export lines dash-dotted, if either layout has any. Return their entries. */
function drawChangedWorks(sheet, difference, a, b) {
  const draw = (kind, lookOf) => {
    if (!a[kind].length && !b[kind].length) return [];
    return Object.entries(DIFFERENCE_PARTS).map(([key, look]) => drawRoutePart(sheet, difference[kind][key], lookOf(look))).reverse();
  };
  return [
    ...draw("roads", ({ road }) => ({ route: road.label, line: { ...road, weight: ROAD_KINDS.new.weight + ROAD_EDGE_PX } })),
    ...draw("exportLines", ({ exportLabel, line }) => ({ route: exportLabel, line: { ...EXPORT_LINE, color: line.color } })),
  ];
}

/** Mark the ties: two layouts may lay the same ring and open it at different places. Return the entries in use. */
function drawChangedSwitches(sheet, a, b) {
  const [inA, inB] = [a, b].map(({ ties }) => ties.map((tie) => ({ ...tie, points: [partWayAlong(tie.lines.flat(), 0.5)] })));
  const ties = divided(inA, inB, localPlane(a.substations[0].points[0]), routeTolerance(a, b));
  return Object.entries(DIFFERENCE_PARTS)
    .filter(([key]) => ties[key].length)
    .map(([key, look]) => {
      const describe = (tie) => card(tieTitle(tie), look.tie, []);
      return drawPoints(sheet, ties[key], openSwitchSymbol(look.line.color), describe, look.tie);
    });
}

/** Return the crossings of two layouts, each place once, with the `side` that has it. */
function crossingsOfBoth(a, b) {
  return Object.keys(CROSSING_KINDS).flatMap((kind) => {
    const [inA, inB] = [a, b].map(({ crossings }) => crossings.filter((crossing) => crossing.kind === kind));
    const found = divided(inA, inB, localPlane(a.substations[0].points[0]), routeTolerance(a, b));
    return Object.entries(DIFFERENCE_PARTS).flatMap(([key, look]) => found[key].map((row) => ({ ...row, side: look.where })));
  });
}

function drawRoutePart(sheet, { lines, lengthM }, { route, line }) {
  const note = distance(lengthM);
  const describe = () => card(route, null, [["Length in all", figure(lengthM, "m")]]);
  const shape = L.polyline(lines, { renderer: sheet.renderer, ...line, fullWeight: line.weight, describe });
  return sheet.add(lines.length ? [shape] : [], { label: route, note, swatch: lineSwatch(line) });
}
