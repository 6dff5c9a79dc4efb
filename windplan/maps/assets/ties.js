// What marks the ties of rings as normally open. Their lines are drawn with the other circuits.

/** In a shared trench the switch keeps off the middle, where a feeder's name may stand, and off its neighbours. */
const SHARED_SWITCH = { partWay: 0.28, asidePx: 6 };

function openSwitchSymbol(colour = INK) {
  return [
    { path: "M-7-8h14a4 4 0 0 1 4 4v8a4 4 0 0 1-4 4h-14a4 4 0 0 1-4-4v-8a4 4 0 0 1 4-4z", fill: "#fff", stroke: colour, width: 1.6 },
    { path: "M-8 3h3.5l8-7.5M4.5 3h3.5", stroke: INK, width: 1.6 },
    { path: "M-4.5 3h.01M4.5 3h.01", stroke: INK, width: 3.6 },
  ];
}

/** A symbol that lies `leftPx` to the left of the way from its own place to the place `ahead`, as a lane does. */
const LaneMarker = SymbolMarker.extend({
  _project() {
    const { ahead, leftPx } = this.options;
    const origin = this._map.getPixelOrigin();
    const way = [this._latlng, ahead].map((latlng) => this._map.project(latlng).subtract(origin));
    this._point = movedLeft(way, leftPx)[0];
    this._updateBounds();
  },
});

/** Return an open switch on each tie, where it has most room. */
function openSwitches(renderer, plan, lanePx, currency) {
  return plan.ties.map((tie) => {
    const [{ line, lane }] = stretchesByRoom([tie]);
    const part = lane ? SHARED_SWITCH.partWay : 0.5;
    return new LaneMarker(partWayAlong(line, part), {
      renderer,
      symbol: openSwitchSymbol(),
      radius: SYMBOL_RADIUS,
      weight: 6,
      leastScale: 0.6,
      ahead: partWayAlong(line, part + 0.01),
      leftPx: lane * lanePx + Math.sign(lane) * SHARED_SWITCH.asidePx,
      feeder: tie.feeder,
      tiedTo: farFeeder(plan, tie),
      describe: () => tieCard(plan, tie, currency),
    });
  });
}

/** Return the feeder at a tie's far end, if that is no substation. */
function farFeeder({ cables }, tie) {
  return cables.find((run) => run.from === tie.to)?.feeder;
}

function tieTitle(tie) {
  return `Tie ${tie.from} – ${tie.to}`;
}

function tieCard(plan, tie, currency) {
  const far = farFeeder(plan, tie);
  return card(tieTitle(tie), "Normally open. It is closed after a cable fault.", [
    ["Status", tie.existing ? "Existing" : null],
    ["Ring", plan.summary.feeders.find(({ id }) => id === tie.feeder)?.ring],
    ["Joins", `${tie.feeder ?? tie.from} and ${far ?? tie.to}`],
    ["Cable", tie.cable],
    ["Length", figure(tie.length_m, "m")],
    ["After a fault", ofCapacity(tie.backup_mw, tie)],
    ["Cost", figure(tie.cost, currency)],
    ...tie.extras,
  ]);
}

function tieKey() {
  const picture = swatch((context) => {
    context.setLineDash(TIE.dashArray.split(" ").map(Number));
    Object.assign(context, { strokeStyle: TIE.color, lineWidth: TIE.weight }).stroke(new Path2D("M16 10H0M36 10h16"));
    paintSymbol(context, openSwitchSymbol(), 26, 10, 0.9);
  }, 52);
  return element("div", "wp-entry wp-tie-key", picture, "Tie, normally open");
}
