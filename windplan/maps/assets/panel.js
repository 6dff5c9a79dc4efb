// The panel of totals, with the legend that also switches layers.

const COST_NAMES = {
  network: "Cable network",
  penalty: "Value of sites not built",
  losses: "Cable losses",
  wakes: "Wake losses",
};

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

function showTotals(panel, { summary, sitesHaveValues }) {
  const money = (value) => figure(value, summary.currency ?? "");
  const tile = (value, name) => element("div", "", element("b", "", value), name);
  panel.fill("name", summary.name || "Wind farm plan");
  panel.fill(
    "headline",
    tile(`${figure(summary.sites_built)} built`, `of ${counted(summary.sites_total, "site")}`),
    ...(summary.capacity_mw == null ? [] : [tile(power(summary.capacity_mw), "capacity")]),
    tile(distance(summary.cable_length_m), "of cable"),
  );
  panel.fill(
    "totals",
    factList([
      ["Net value", sitesHaveValues ? money(summary.net_value) : null, "wp-net"],
      ...Object.entries(summary.costs).map(([name, cost]) => [COST_NAMES[name] ?? capitalised(name), money(cost)]),
      ["Objective", money(summary.objective), "wp-sum"],
      ["Lower bound", money(summary.lower_bound)],
    ]),
  );
  panel.fill("bound", boundSentence(summary, money));
}

function showFinance(panel, summary) {
  const currency = summary.currency ?? "";
  const facts = factList([
    ["Net present value", figure(summary.npv, currency)],
    ["Capital cost", figure(summary.capex, currency)],
    ["Levelised cost", figure(summary.lcoe_per_mwh, currency ? `${currency}/MWh` : "per MWh", 2)],
    ["Energy", figure(summary.energy_mwh_per_year, "MWh a year")],
    ["Lost to wakes", percent(summary.wake_loss_pct, 1)],
  ]);
  if (facts.children.length) panel.fill("finance", facts);
}

function showElectrical(panel, { feeders, trench_length_m, losses_mwh_per_year, catalogue, cable_crossings }, diagram) {
  const rises = feeders.map((feeder) => feeder.voltage_rise_pct);
  const rings = new Set(feeders.map((feeder) => feeder.ring).filter(Boolean));
  const button = element("button", "wp-button", "Single-line diagram");
  button.addEventListener("click", () => openDiagram(diagram));
  const facts = factList([
    ["Feeders", figure(feeders.length)],
    ["Rings", rings.size ? figure(rings.size) : null],
    ["Cable crossings", figure(cable_crossings)],
    ["Trench", distance(trench_length_m)],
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

function boundSentence({ proven_optimal, gap, costs }, money) {
  if (gap == null) return "A drawn layout has no lower bound.";
  if (proven_optimal) return "Proven optimal: no plan on this route graph is better.";
  const spend = costs.network + (costs.losses ?? 0);
  const amount = (sum) => {
    const pct = (100 * sum) / spend;
    const share = pct < 0.01 ? "under 0.01%" : `${figure(pct, "", 2)}%`;
    return spend ? `${money(sum)} (${share} of what is spent)` : money(sum);
  };
  const text = `No plan on this route graph is better by more than ${amount(gap)}`;
  if (!costs.wakes) return `${text}.`;
  const rest = amount(Math.max(0, gap - costs.wakes));
  return `${text}, as if all wake losses could be avoided. Leaving wakes aside, by ${rest}.`;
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
