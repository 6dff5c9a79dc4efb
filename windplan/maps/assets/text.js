// Figures and tooltips. Text enters the page through `element` or textContent alone, so it is never read as markup.

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child != null));
  return node;
}

/** Money in a very large unit, such as millions, needs decimals: three digits of anything under 100. */
const smallDigits = (value) => (value ? Math.min(8, Math.max(0, 2 - Math.floor(Math.log10(Math.abs(value))))) : 0);
const numberFormats = [0, 1, 2, 3, 4, 5, 6, 7, 8].map((digits) => new Intl.NumberFormat("en-US", { maximumFractionDigits: digits }));

/** Return a number and its unit, or null where there is no number. */
function figure(value, unit = "", digits = smallDigits(value)) {
  if (value == null) return null;
  const number = numberFormats[digits].format(value).replace(/^-0$/, "0").replace("-", "−");
  return unit ? `${number}\u00a0${unit}` : number;
}

function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function distance(metres) {
  return metres < 1000 ? figure(metres, "m") : figure(metres / 1000, "km", 1);
}

function power(mw) {
  return mw < 1000 ? figure(mw, "MW", 1) : figure(mw / 1000, "GW", 2);
}

function percent(value, digits = 2) {
  return value == null ? null : `${figure(value, "", digits)}%`;
}

function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Return [name, value, class] rows as a list, without those that have no value. */
function factList(facts) {
  const rows = facts
    .filter(([, value]) => value != null && value !== "")
    .map(([name, value, className]) => element("div", className, element("dt", "", name), element("dd", "", value)));
  return element("dl", "wp-facts", ...rows);
}

function card(title, note, facts) {
  return element("div", "", element("strong", "", title), note ? element("p", "", note) : null, factList(facts));
}

function existingNote(run) {
  return run.existing ? "Existing: it is kept as it is, at no cost." : null;
}

function siteCard(site, currency, feeder, layer) {
  return card(site.id, site.reason, [
    ["Status", site.existing ? "Existing" : capitalised(site.status)],
    ["Worth", site.penalty == null ? "Required" : figure(site.penalty, currency)],
    ["Cost to connect", figure(site.connection_cost, currency)],
    ["Power", figure(site.power_mw, "MW", 2)],
    ["Yield before wakes", figure(site.energy_mwh, "MWh a year")],
    ["Lost to wakes", figure(site.wake_loss_mwh, "MWh a year")],
    ["Feeder", feeder],
    ["Layer", layer],
    ...site.extras.filter(([, value]) => value !== site.id),
  ]);
}

function cableCard(run, currency) {
  return card(`${run.from} → ${run.to}`, existingNote(run), [
    ["Turbines served", figure(run.turbines)],
    ["Length", figure(run.length_m, "m")],
    ["Cost", figure(run.cost, currency)],
    ...run.extras,
  ]);
}

function substationCard(substation, currency) {
  return card(substation.id, null, [
    ["Status", substation.existing ? "Existing" : null],
    ["Turbines served", figure(substation.turbines)],
    ["Cost to build", figure(substation.cost, currency)],
    ...substation.extras,
  ]);
}
