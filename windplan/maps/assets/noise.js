// The contours of sound, and the homes with their levels.

const NOISE_COLOUR = "#6a3d9a";
/** A home with no more than this to spare is one of those that shape the plan. */
const TIGHT_DB = 1;
const HOUSE = "M0-6l5.5 5v6h-11v-6z";
/** From the bottom of the map to the top. */
const HOME_KINDS = {
  quiet: { label: "Home", symbol: [{ path: HOUSE, fill: "#fff", stroke: NOISE_COLOUR, width: 1.5 }] },
  tight: { label: `Home within ${TIGHT_DB} dB of its limit`, symbol: [{ path: HOUSE, fill: NOISE_COLOUR, stroke: "#fff", width: 1.2 }] },
  over: {
    label: "Home over its limit",
    symbol: [
      { path: HOUSE, fill: "#b3001b", stroke: "#fff", width: 1.2 },
      { path: "M0-2.5v3M0 3v.1", stroke: "#fff", width: 1.5, detail: true },
    ],
  },
};
/** The usual levels look the same in every plan. Others, which are limits, take the last dashes in turn. */
const CONTOUR_DASHES = { 35: "1 5", 40: "1 0", 45: "8 5", 50: "10 4 1 4" };
const LIMIT_DASHES = ["16 5", "3 4", "1 9"];

function homeKind({ spare_db }) {
  if (spare_db == null || spare_db > TIGHT_DB) return "quiet";
  return spare_db < 0 ? "over" : "tight";
}

/** Draw the contours. Return their entry in a list, which is empty if there are none. */
function drawContours(sheet, { contours, noiseCaveat }) {
  const levels = [...new Set(contours.map((row) => row.level_dba))].sort((a, b) => a - b);
  const limits = levels.filter((level) => !(level in CONTOUR_DASHES));
  const dashesOf = (level) => CONTOUR_DASHES[level] ?? LIMIT_DASHES[limits.indexOf(level)];
  const classes = levels.map((level) => ({ label: figure(level, "", 2), color: NOISE_COLOUR, weight: 1.3, dashArray: dashesOf(level) }));
  const shapes = contours.map((row) => {
    const { label, ...look } = classes[levels.indexOf(row.level_dba)];
    return L.polyline(row.lines, { renderer: sheet.renderer, ...look, describe: () => card(`${label} dB(A)`, noiseCaveat, []) });
  });
  return shapes.length ? [sheet.add(shapes, { label: "Noise in dB(A); no permit study", classes })] : [];
}

/** Draw the homes, and return an entry for each kind that there is, the loudest first. */
function drawHomes(sheet, { receptors, noiseCaveat }) {
  const byKind = groupBy(receptors, homeKind);
  const describe = (home) =>
    card(home.id, noiseCaveat, [
      ["Level", figure(home.level_dba, "dB(A)", 2) ?? "Nothing is heard"],
      ["Limit", figure(home.limit_dba, "dB(A)", 2)],
      ["To spare", figure(home.spare_db, "dB", 2)],
      ["Neighbours alone", figure(home.neighbours_dba, "dB(A)", 1)],
      ["Loudest turbine", home.loudest],
    ]);
  const entries = Object.entries(HOME_KINDS)
    .filter(([kind]) => byKind.has(kind))
    .map(([kind, { label, symbol }]) => drawPoints(sheet, byKind.get(kind), symbol, describe, label));
  for (const shape of entries.flatMap((entry) => entry.group.getLayers())) Object.assign(shape.options, { reachPx: 6, leastScale: 0.7 });
  return entries.reverse();
}

/** Write their levels beside as many homes in view as have room, beginning with those that have least to spare. */
function letterLevels(lettering, homes) {
  const heard = lettering.inView(homes).filter((home) => home.level_dba != null);
  for (const home of heard.sort((a, b) => a.spare_db - b.spare_db).slice(0, MOST_NAMED)) {
    const row = { ...home, id: home.level_dba.toFixed(1), colour: NOISE_COLOUR };
    if (!lettering.name(row) && homeKind(home) !== "quiet") lettering.name(row, { further: true });
  }
}

function showNoise(panel, { receptors, noiseCaveat }) {
  if (receptors.length) panel.fill("noise", element("small", "", noiseCaveat));
}
