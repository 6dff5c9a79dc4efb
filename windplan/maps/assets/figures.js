// The table of all layouts' figures, and the chart of their costs.

const UNIT_DIGITS = { count: 0, m: 0, MW: 1, "MWh a year": 0, s: 2 };
const COST_FILLS = 6; // As in comparison.css.

/** Layouts in different currencies are never compared. */
function sharedCurrency(layouts) {
  return layouts[0].summary.currency ?? "";
}

function signed(value, digits = 0) {
  const text = figure(value, "", digits);
  return value > 0 && text !== "0" ? `+${text}` : text;
}

/** Return the tags "A" and "B" that a layout wears. `pair` holds the indices of the two that are chosen. */
function sideTags(index, pair) {
  return ["a", "b"].filter((_, side) => pair[side] === index).map(sideTag);
}

function sideTag(side) {
  return element("b", `wp-tag wp-${side}`, side.toUpperCase());
}

function faultBadge({ faults }) {
  return faults.length ? element("span", "wp-fault-badge", counted(faults.length, "fault")) : null;
}

function columnClass(index, pair) {
  return ["wp-column-a", "wp-column-b"][pair.indexOf(index)];
}

function figureTable(layouts, figures, pair, isShown) {
  const titles = layouts.map((layout, index) =>
    element("th", columnClass(index, pair), ...sideTags(index, pair), layout.name, faultBadge(layout)),
  );
  const head = element("tr", "", element("td"), ...titles, element("th", "wp-change", "B − A"));
  const rows = figures.map((row) => Object.assign(figureRow(row, layouts, pair), { hidden: !isShown(row) }));
  const table = element("table", "", element("thead", "", head), element("tbody", "", ...rows));
  table.style.setProperty("--columns", head.children.length);
  return table;
}

/** Return the decimals of money: four digits of the dearest network. */
function moneyDigits(layouts) {
  return smallDigits(Math.max(...layouts.map(({ summary }) => summary.costs.network)) / 10);
}

function figureRow({ key, label, unit, values, best }, layouts, pair) {
  const digits = unit === "money" ? moneyDigits(layouts) : (UNIT_DIGITS[unit] ?? 2);
  const unitName = { money: sharedCurrency(layouts), count: "" }[unit] ?? unit;
  const cells = values.map((value, index) => {
    const mark = best.includes(index) ? Object.assign(element("i", "", "★"), { title: "Best" }) : null;
    const cell = element("td", columnClass(index, pair), mark, figure(value, "", digits) ?? "–");
    cell.classList.toggle("wp-best", best.includes(index));
    return cell;
  });
  const [a, b] = pair.map((index) => values[index]);
  const title = element("th", "", label, " ", element("small", "", unitName));
  const change = element("td", "wp-change", a == null || b == null ? "–" : signed(b - a, digits));
  const row = element("tr", "", title, ...cells, change);
  row.dataset.key = key;
  return row;
}

/** Return the costs as stacked bars: in full, and less what every layout pays, which may hide the differences. */
function costCharts(layouts, figures, pair, isShown) {
  const currency = sharedCurrency(layouts);
  const digits = moneyDigits(layouts);
  const costs = figures
    .filter((row) => row.is_cost)
    .map((row, at) => ({ ...row, fill: `wp-fill-${at % COST_FILLS}`, values: row.values.map((v) => v ?? 0) }))
    .filter(isShown);
  const extras = costs.map((cost) => ({ ...cost, values: cost.values.map((v) => v - Math.min(...cost.values)) }));
  const key = costs.map(({ label, fill }) => element("span", "", element("i", fill), label));
  const chart = (title, parts, format) => [
    element("h3", "", title, " ", element("small", "", currency)),
    stackedBars(layouts, parts, pair, format),
  ];
  return [
    element("p", "wp-chart-key", ...key),
    ...chart("In full", costs, (value) => figure(value, "", digits)),
    ...(layouts.length > 1 ? chart("Above the lowest of each cost", extras, (value) => signed(value, digits)) : []),
  ];
}

/** Return a bar for each layout. A negative cost lies left of the zero line. */
function stackedBars(layouts, parts, pair, format) {
  const sums = (amount) => layouts.map((_, index) => parts.reduce((sum, { values }) => sum + amount(values[index]), 0));
  const [below, above] = [sums((value) => Math.max(0, -value)), sums((value) => Math.max(0, value))];
  const zero = Math.max(...below);
  // Under the last digit shown a difference is rounding, and must not fill the chart.
  const share = (amount) => `${(100 * amount) / Math.max(10 ** -moneyDigits(layouts), zero + Math.max(...above))}%`;
  const rows = layouts.map(({ name }, index) => {
    const negativeFirst = [...parts].sort((a, b) => (b.values[index] < 0) - (a.values[index] < 0));
    const pieces = negativeFirst.map(({ label, fill, values }, at) => {
      const piece = Object.assign(element("i", fill), { title: `${label}: ${format(values[index])}` });
      Object.assign(piece.style, { width: share(Math.abs(values[index])), marginLeft: share(at ? 0 : zero - below[index]) });
      return piece;
    });
    const bar = element("div", "wp-bar", ...pieces);
    bar.style.setProperty("--zero", share(zero));
    const title = Object.assign(element("span", "", ...sideTags(index, pair), name), { title: name });
    return element("div", "", title, bar, element("data", "", format(above[index] - below[index])));
  });
  return element("div", "wp-bars", ...rows);
}
