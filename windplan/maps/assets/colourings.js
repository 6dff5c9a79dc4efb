// The ways to colour the cables of a plan with a catalogue. Each is a scheme, like that of `cablesByTurbines`.

const IDLE_CABLE = { label: "No load", color: "#6b7680", weight: 2, dashArray: "5 5" };
/** A tie belongs to two feeders and carries nothing until a fault. Whatever its colour, it has these dashes. */
const TIE = { color: INK, weight: 2.4, dashArray: "6 4", lineCap: "butt" };
/** For the feeders that come after the colours have run out. */
const FEEDER_DASHES = [undefined, "9 6", "1 6"];
/** Darker and wider as the load grows. A rating is only passed in a drawn layout. */
const LOADINGS = [
  { most: 0.5, label: "≤ 50%", color: "#e9b13c", weight: 2.2 },
  { most: 0.75, label: "≤ 75%", color: "#dd6437", weight: 3 },
  { most: 0.9, label: "≤ 90%", color: "#a02a63", weight: 3.8 },
  { most: 1.0001, label: "≤ 100%", color: "#33105f", weight: 4.6 },
];
const OVERLOADED = { label: "Over", color: "#e0001b", weight: 4.6, dashArray: "3 8" };
const SIZE_RAMP = [[122, 200, 90], [31, 158, 137], [49, 104, 142], [68, 1, 84]];

function loadingOf(run) {
  return run.load_mw / run.capacity_mw;
}

/** A run that is in no ring never carries more than its own load. */
function backupLoadingOf(run) {
  return Math.max(run.backup_mw ?? 0, run.load_mw ?? 0) / run.capacity_mw;
}

function loadingClass(loading) {
  return LOADINGS.find(({ most }) => loading <= most) ?? OVERLOADED;
}

/** Return a scheme. Of its `rare` classes the key lists only those that are in use. */
function schemeOf(title, runs, usual, classOf, rare = []) {
  const used = new Set(runs.map(classOf));
  const hasTies = runs.some((run) => run.isTie);
  return { title, classOf, hasTies, classes: [...usual, ...rare.filter((each) => used.has(each))] };
}

function cablesByFeeder(runs, colours) {
  const names = [...new Set(runs.map((run) => run.feeder).filter(Boolean))].sort((a, b) => a.slice(1) - b.slice(1));
  const classes = names.map((feeder, at) => ({
    feeder,
    label: feeder,
    color: colours[at % colours.length],
    weight: 3.2,
    dashArray: FEEDER_DASHES[Math.floor(at / colours.length) % FEEDER_DASHES.length],
  }));
  const classOf = (run) => {
    if (run.isTie) return TIE;
    return run.existing ? EXISTING_CABLE : (classes[names.indexOf(run.feeder)] ?? IDLE_CABLE);
  };
  const withNewRuns = classes.filter(({ feeder }) => runs.some((run) => run.feeder === feeder && !run.existing));
  return schemeOf("Cables, by feeder", runs, withNewRuns, classOf, [EXISTING_CABLE, IDLE_CABLE]);
}

function cablesByLoading(runs) {
  const classOf = (run) => {
    if (run.isTie) return TIE;
    return run.feeder ? loadingClass(loadingOf(run)) : IDLE_CABLE;
  };
  return schemeOf("Cables, by load over capacity", runs, LOADINGS, classOf, [OVERLOADED, IDLE_CABLE]);
}

function cablesByBackup(runs) {
  const classOf = (run) => (run.feeder ? loadingClass(backupLoadingOf(run)) : IDLE_CABLE);
  return schemeOf("Cables, by load after the worst fault", runs, LOADINGS, classOf, [OVERLOADED, IDLE_CABLE]);
}

function cablesBySize(runs) {
  // Runs tell only their derated capacity, so the price ranks the sizes.
  const sizes = [...groupBy(runs.filter((run) => !run.existing), (run) => run.cable)]
    .map(([label, rows]) => ({ label, price: totalOf(rows, "cable_cost") / totalOf(rows, "length_m") }))
    .sort((a, b) => a.price - b.price);
  const classes = sizes.map(({ label }, at) => {
    const share = sizes.length > 1 ? at / (sizes.length - 1) : 0.5;
    return { label, color: rampColour(SIZE_RAMP, share), weight: 2 + 3 * share };
  });
  const classOf = (run) => (run.existing ? EXISTING_CABLE : classes.find(({ label }) => label === run.cable));
  return schemeOf("Cables, by size", runs, classes, classOf, [EXISTING_CABLE]);
}

function rampColour(stops, share) {
  const place = share * (stops.length - 1);
  const [low, high] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
  return `rgb(${low.map((value, at) => Math.round(value + (place % 1) * (high[at] - value)))})`;
}

const COLOURINGS = { Feeder: cablesByFeeder, Loading: cablesByLoading, Backup: cablesByBackup, Size: cablesBySize };

/** The switch between the colourings. */
class ColouringSwitch {
  constructor(plans, onChange) {
    const hasRings = plans.some((plan) => plan.ties.length);
    const offered = Object.keys(COLOURINGS).filter((name) => hasRings || name !== "Backup");
    const choices = offered.map((value, at) => {
      const button = Object.assign(element("input"), { type: "radio", name: "colouring", value, checked: at === 0 });
      return element("label", "", button, value);
    });
    this.node = Object.assign(element("form", "wp-switch", ...choices), { ariaLabel: "Colour the cables by" });
    this.node.addEventListener("change", onChange);
  }

  /** Return the scheme of each plan. Plans of a kind share one, and so one key. */
  schemes(plans) {
    const [sized, plain] = [plans.filter((plan) => plan.electrical), plans.filter((plan) => !plan.electrical)];
    const runsOf = (some) => some.flatMap((plan) => plan.circuits);
    const chosen = COLOURINGS[this.node.elements.colouring.value];
    const [own, other] = [chosen(runsOf(sized), sized[0]?.electrical.colours), cablesByTurbines(runsOf(plain))];
    return plans.map((plan) => (plan.electrical ? own : other));
  }
}
