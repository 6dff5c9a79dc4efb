// The panel of totals, with the legend that also switches layers.

const COST_NAMES = { network: "Cable network", penalty: "Value of sites not built" };

class Panel {
  constructor(map) {
    this.node = document.getElementById("wp-panel").content.firstElementChild.cloneNode(true);
    map.getContainer().append(this.node);
    L.DomEvent.disableClickPropagation(this.node).disableScrollPropagation(this.node);
  }

  slot(name) {
    return this.node.querySelector(`[data-slot="${name}"]`);
  }

  fill(name, ...children) {
    this.slot(name).replaceChildren(...children);
  }
}

function showTotals(panel, { summary, sites }) {
  const money = (value) => figure(value, summary.currency ?? "");
  const tile = (value, name) => element("div", "", element("b", "", value), name);
  const valued = sites.some((site) => site.penalty != null);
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
      ["Net value", valued ? money(summary.net_value) : null, "wp-net"],
      ...Object.entries(summary.costs).map(([name, cost]) => [COST_NAMES[name] ?? capitalised(name), money(cost)]),
      ["Objective", money(summary.objective), "wp-sum"],
      ["Lower bound", money(summary.lower_bound)],
    ]),
  );
  panel.fill("bound", boundSentence(summary, money));
}

function boundSentence({ proven_optimal, gap, gap_pct }, money) {
  if (proven_optimal) return "Proven optimal: no plan on this route graph is better.";
  const share = gap_pct < 0.01 ? "under 0.01%" : `${figure(gap_pct, "", 2)}%`;
  return `No plan on this route graph is better by more than ${money(gap)} (${share} of the objective).`;
}

function showNotices(panel, { sites_built, warnings }) {
  const notices = (warnings ?? []).map((warning) => element("p", "", warning));
  if (notices.length) panel.fill("alert", counted(notices.length, "warning"));
  if (sites_built === 0) notices.unshift(element("p", "", "No site is built. Point at a site to see why."));
  panel.fill("notices", ...notices);
}

function legendLine(sheet, entry) {
  const box = Object.assign(element("input"), { type: "checkbox", checked: entry.shown });
  box.addEventListener("change", () => sheet.show(entry, box.checked));
  const repeats = entry.note?.toLowerCase() === entry.label.toLowerCase();
  const note = entry.note && !repeats ? element("small", "", entry.note) : null;
  const line = element("label", "wp-entry", box, entry.swatch, element("span", "", entry.label), note);
  if (!entry.classes) return line;
  const classes = entry.classes.map((style) => element("div", "", lineSwatch(style), style.label));
  return element("div", "wp-scheme", line, element("div", "wp-classes", ...classes));
}

function showBasemaps(panel, map, { offered, chosen }) {
  const select = panel.slot("basemap");
  const failure = panel.slot("tile-error");
  const layers = offered.map(({ label, url, attribution_html, options }) => {
    select.append(element("option", "", label));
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
  let tiles = 0;
  map.on("layeradd layerremove", ({ type, layer }) => {
    if (!(layer instanceof L.GridLayer)) return;
    tiles += type === "layeradd" ? 1 : -1;
    map.fire("windplan:basemap", { tiles });
  });
  select.selectedIndex = chosen + 1;
  select.addEventListener("change", choose);
  choose();
}
