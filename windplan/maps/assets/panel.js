// The panel of totals, with the legend that also switches layers.

/** The lines of the headline that stay in sight when the panel is folded. */
const TILE_KEYS = ["sites_built", "capacity_mw"];

/** A copy of a template, whose parts are found by their `data-slot`. */
class Slotted {
  constructor(templateId) {
    this.node = document.getElementById(templateId).content.firstElementChild.cloneNode(true);
  }

  slot(name) {
    return this.node.querySelector(`[data-slot="${name}"]`);
  }

  fill(name, ...children) {
    this.slot(name).replaceChildren(...children);
  }
}

class Panel extends Slotted {
  constructor(map) {
    super("wp-panel");
    map.getContainer().append(this.node);
    L.DomEvent.disableClickPropagation(this.node).disableScrollPropagation(this.node);
  }
}

/** Show the lead figures and the proof in the words that came with them, and the workings folded away. */
function showTotals(panel, { summary, headline }, { sentence, workings }) {
  const tile = (value, name) => element("div", "", element("b", "", value), name);
  const isTile = ({ key }) => TILE_KEYS.includes(key);
  panel.fill("name", summary.name || "Wind farm plan");
  panel.fill(
    "headline",
    ...headline.filter(isTile).map(({ label, text, remark }) => tile(text, `${label} ${remark}`.trim())),
    tile(distance(summary.cable_length_m - (summary.existing?.cable_length_m ?? 0)), summary.existing ? "New cable" : "Cable"),
  );
  const lead = ({ key, label, text, remark }) => [label, element("span", "", element("b", "", text), element("small", "", remark)), `wp-lead wp-${key}`];
  panel.fill("totals", factList(headline.filter((line) => !isTile(line)).map(lead)));
  panel.fill("bound", sentence ?? "");
  const sums = factList(workings.map(({ key, label, text }) => [label, text, key === "objective" ? "wp-sum" : ""]));
  panel.fill("workings", element("details", "wp-workings", element("summary", "", "Workings"), sums));
}

function showElectrical(panel, { summary, circuits, trenches }, diagram) {
  const { feeders, trench_length_m, losses_mwh_per_year, catalogue, cable_crossings } = summary;
  const existing = circuits.filter((run) => run.existing);
  const rises = feeders.map((feeder) => feeder.voltage_rise_pct);
  const rings = new Set(feeders.map((feeder) => feeder.ring).filter(Boolean));
  const button = element("button", "wp-button", "Single-line diagram");
  button.addEventListener("click", () => openDiagram(diagram));
  const facts = factList([
    ["Feeders", figure(feeders.length)],
    ["Rings", rings.size ? figure(rings.size) : null],
    ["Cable crossings", figure(cable_crossings)],
    ["Existing cable", existing.length ? distance(totalOf(existing, "length_m")) : null],
    existing.length ? ["Trench to dig", distance(totalOf(trenches, "length_m"))] : ["Trench", distance(trench_length_m)],
    ["Energy lost in cables", figure(losses_mwh_per_year, "MWh a year")],
    ["Highest voltage rise", rises.length ? percent(Math.max(...rises)) : null],
    ["Cable ratings and prices", catalogue === "indicative" ? "indicative" : null],
  ]);
  panel.fill("electrical", facts, button);
}

/** Show an SVG over the page. As a picture it can run nothing and fetch nothing. */
function openDiagram(svg) {
  const dialog = new Slotted("wp-diagram");
  dialog.slot("picture").src = dialog.slot("save").href = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  dialog.node.addEventListener("close", () => dialog.node.remove());
  document.body.append(dialog.node);
  dialog.node.showModal();
}

function showNotices(panel, { sites_built, warnings }, faults = []) {
  const sentences = new Set([...faults.map((fault) => fault.text), ...(warnings ?? [])]);
  const notices = [...sentences].map((sentence) => element("p", "", sentence));
  if (faults.length) panel.fill("alert", counted(faults.length, "fault"));
  else if (notices.length) panel.fill("alert", counted(notices.length, "warning"));
  if (sites_built === 0) notices.unshift(element("p", "", "No site is built. Point at a site to see why."));
  panel.fill("notices", ...notices);
}

function legendLine(sheet, entry) {
  if (entry.key) return keyLine(entry);
  const box = Object.assign(element("input"), { type: "checkbox", checked: entry.shown });
  box.addEventListener("change", () => sheet.show(entry, box.checked));
  const repeats = entry.note?.toLowerCase() === entry.label.toLowerCase();
  const note = entry.note && !repeats ? element("small", "", entry.note) : null;
  const line = element("label", "wp-entry", box, entry.swatch, element("span", "", entry.label), note);
  if (!entry.classes) return line;
  const classes = entry.classes.map((style) => {
    const item = element("div", "", lineSwatch(style), style.label);
    if (style.feeder) item.addEventListener("mouseenter", () => entry.highlight(style.feeder));
    if (style.feeder) item.addEventListener("mouseleave", () => entry.highlight(null));
    return item;
  });
  return element("div", "wp-scheme", line, element("div", "wp-classes", ...classes), entry.hasTies ? tieKey() : null);
}

function showBasemaps(panel, map, { offered, chosen }) {
  panel.slot("basemap").append(...offered.map(({ label }) => element("option", "", label)));
  panel.slot("basemap").selectedIndex = chosen + 1;
  followBasemap(panel, map, offered);
}

/** Keep under a map the tiles that the panel's switcher names. */
function followBasemap(panel, map, offered) {
  const select = panel.slot("basemap");
  const failure = panel.slot("tile-error");
  const layers = offered.map(({ url, attribution_html, options }) => {
    const tiles = L.tileLayer(url, { ...options, attribution: attribution_html, maxZoom: map.getMaxZoom() });
    return tiles.on("tileerror", () => (failure.hidden = !map.hasLayer(tiles)));
  });
  const choose = () => {
    const tiles = layers[select.selectedIndex - 1];
    for (const layer of layers) layer.remove();
    failure.hidden = true;
    tiles?.addTo(map);
  };
  // Tiles that a user adds through folium count too.
  map.on("layeradd layerremove", ({ layer }) => layer instanceof L.GridLayer && map.fire("windplan:basemap"));
  select.addEventListener("change", choose);
  choose();
}
