// The panel of the map's own page, filled anew for each plan, and what a change did to the figures.

const PLAN_SLOTS = ["headline", "alert", "notices", "totals", "noise", "bound", "workings", "electrical", "colouring", "plan", "works", "ground"];
const CHANGED_FIGURES = ["sites_built", "energy_mwh_per_year", "cable_length_m", "cost_to_build", "npv", "net_value"];
const MOST_NAMED_CHANGES = 4;
const GAINS = ["npv", "net_value"];

function clearResult(panel) {
  for (const name of PLAN_SLOTS) panel.fill(name);
}

function showResult(panel, sheet, { plan, proof, diagram, isPatched }) {
  showTotals(panel, plan, isPatched ? { sentence: null, workings: proof.workings.slice(0, -1) } : proof);
  if (plan.electrical) showElectrical(panel, plan, diagram);
  showNoise(panel, plan);
  showWorks(panel, plan);
  showGroundCosts(panel, plan.summary);
  showNotices(panel, plan.summary, plan.faults);
  showLayout(panel, sheet, plan);
}

function resultNote({ plan, progress, canPlan, faults }) {
  if (plan?.isCurrent) return progress ? "The best plan so far. The search goes on." : plan.isFinal ? "" : "The search did not run to its end. Plan again to go on from here.";
  if (progress) return plan ? "The plan on the map is from before your change. A new one is on its way." : "The first plan is on its way.";
  if (faults.length) return "There is no plan of the project as it is now. The message on the map says why.";
  return canPlan ? "There is no plan of the project as it is now. Press Plan." : "There is no plan yet.";
}

function figureOf({ figures }, key) {
  return figures.find((row) => row.key === key);
}

/** A gain that the earlier plan's gap has room for may have been there all along. */
function isGainWithinGap(before, now, digits) {
  const key = GAINS.findLast((each) => figureOf(before, each) && figureOf(now, each));
  if (!key) return false;
  const gain = figureOf(now, key).values[0] - figureOf(before, key).values[0];
  return gain > 0 && signed(gain, digits) !== "0" && gain <= (figureOf(before, "gap")?.values[0] ?? 0);
}

/** Return the card of what some changes did to the figures. */
function changeCard(before, now, { change: { labels, isFromFinal }, progress }, close) {
  const currency = now.plan.summary.currency ?? "";
  const digits = moneyDigits([before.plan, now.plan]);
  const isWithinGap = isGainWithinGap(before, now, digits);
  const facts = CHANGED_FIGURES.flatMap((key) => {
    const [old, present] = [before, now].map((view) => figureOf(view, key));
    if (!old || !present) return [];
    const change = present.values[0] - old.values[0];
    const unit = { money: currency, count: "" }[present.unit] ?? present.unit;
    const text = signed(change, present.unit === "money" ? digits : 0);
    const verdict = GAINS.includes(key) && text !== "0" && !isWithinGap ? (change > 0 ? "wd-better" : "wd-worse") : "";
    return [[present.label, text === "0" ? "same" : `${text} ${unit}`.trim(), verdict]];
  });
  const title = labels.length > MOST_NAMED_CHANGES ? `${labels.at(-1)}, and ${labels.length - 1} more changes` : labels.join("; ");
  const notes = [
    progress && "So far.",
    !isFromFinal && "The search for the earlier plan had not ended, so part of this may be its own gain.",
    isFromFinal && isWithinGap && "The earlier plan was not proven this close to the best, so the gain may be the search's own.",
    "On the map, orange has gone and blue is new.",
  ];
  return element(
    "div", "wd-card",
    element("div", "wd-row", withAttributes(element("h3", "", title), { title: labels.join("\n") }), linkButton("✕", "close", close, "Hide what changed")),
    factList(facts),
    element("p", "wd-note", notes.filter(Boolean).join(" ")),
  );
}
