// The ground: pictures of rasters, zones by their cost factor, and what a plan spends on each kind.

/** From the bottom of the map to the top. */
const PICTURE_TITLES = { hillshade: "Hillshade", zone: "Zone", steep: "Too steep" };
/** A basemap has relief of its own, lit from another side if it is a photograph. */
const HILLSHADE_OVER_TILES = 0.25;
const GROUND_NAMES = { corridor: "Corridors", open: "Open ground", zone: "Zones", slope: "Slopes" };
const OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright";

/** JSON has no infinity: closed ground, the last class, has the factor null. */
function factorClass(factors, factor) {
  return factor == null ? factors.at(-1) : factors.find(({ most }) => factor <= most);
}

/** Return a swatch of these colours side by side. */
function bandSwatch(fills) {
  return swatch((context) => {
    const width = 22 / fills.length;
    fills.forEach((fillStyle, at) => Object.assign(context, { fillStyle }).fillRect(2 + at * width, 3, width, 14));
    Object.assign(context, { strokeStyle: "#c6ccd2", lineWidth: 0.6 }).strokeRect(2, 3, 22, 14);
  });
}

/** Return the one key to all zones in a list, which is empty if there are none. */
function factorKey(sheet, rows, { factors }) {
  if (!rows.some((row) => row.role === "zone")) return [];
  return [sheet.add([], { label: "Cost factor of zones", key: factors })];
}

function keyLine({ label, key }) {
  const classes = key.map(({ fill, label }) => element("div", "", bandSwatch([fill]), label));
  return element("div", "wp-key", label, element("div", "wp-classes", ...classes));
}

function drawPictures(sheet, rows, { factors }) {
  const fills = factors.map(({ fill }) => fill);
  const looks = { hillshade: ["#fafafa", "#dcdee0", "#b4b9bf"], zone: fills.slice(3, 6), steep: fills.slice(-1) };
  return Object.entries(PICTURE_TITLES).flatMap(([role, note], zIndex) =>
    rows
      .filter((row) => row.picture && row.role === role)
      .map(({ layer, picture, corners }) => {
        const image = L.imageOverlay(picture, corners, { pane: "windplan-ground", zIndex, className: `wp-${role}` });
        const fade = () => image.setOpacity(hasTiles(sheet.map) ? HILLSHADE_OVER_TILES : 1);
        if (role === "hillshade") sheet.listen("windplan:basemap", fade);
        if (role === "hillshade") fade();
        return sheet.add([image], { label: layer, note, swatch: bandSwatch(looks[role]), isPicture: true });
      }),
  );
}

function drawZones(sheet, layer, features, { factors }) {
  const shapes = features.flatMap((row) => {
    const factor = row.factor == null ? "Closed" : `× ${figure(row.factor, "", 2)}`;
    const describe = () => card(row.label || layer, "Zone", [["Cost factor", factor], ...row.extras]);
    const fillColor = factorClass(factors, row.factor).fill;
    const style = { renderer: sheet.renderer, color: fillColor, weight: 0.8, fillColor, fillOpacity: 1, describe };
    return row.polygons.map((rings) => L.polygon(rings, style));
  });
  const used = new Set(features.map((row) => factorClass(factors, row.factor)));
  const fills = factors.filter((each) => used.has(each)).map(({ fill }) => fill);
  return sheet.add(shapes, { label: layer, note: "Zone", swatch: bandSwatch(fills) });
}

/** Leaflet takes a credit as markup, so each goes through an element first. */
function showCredits(map, { credits }) {
  for (const credit of credits) {
    const link = credit.includes("OpenStreetMap") && Object.assign(element("a", "", credit), { href: OSM_COPYRIGHT });
    map.attributionControl.addAttribution((link || element("span", "", credit)).outerHTML);
  }
}

/** List length and cost by kind of ground, and the crossings, unless all is open ground. */
function showGroundCosts(panel, { ground, crossings, currency }) {
  const stretches = (ground ?? []).filter(({ length_m, cost }) => length_m || cost);
  if (!crossings?.length && stretches.every(({ kind }) => kind === "open")) return;
  const nameOf = ({ kind, layer }) => (kind === "slope" || !layer ? (GROUND_NAMES[kind] ?? kind) : layer);
  const lines = [
    // What slopes add may have no length of its own.
    ...stretches.map((row) => [nameOf(row), row.length_m ? distance(row.length_m) : "", figure(row.cost)]),
    ...(crossings ?? []).map(({ layer, count, cost }) => [layer, counted(count, "crossing"), figure(cost)]),
  ];
  panel.fill("ground", costTable("Ground", currency, lines));
}

/** Return a table of [name, quantity, cost] rows. */
function costTable(title, currency, rows) {
  const line = (tag, cells) => element("tr", "", ...cells.map((text) => element(tag, "", text)));
  return element("table", "wp-ground", line("th", [title, "", currency || "Cost"]), ...rows.map((cells) => line("td", cells)));
}
