// Which route and which sites two layouts share. Geometry alone decides: ids mean nothing across layouts.

const TOLERANCE_M = 2;
/** A line drawn by hand is a few metres off the one that it copies, and has other vertices. */
const DRAWN_TOLERANCE_M = 15;
const MAX_SINE = 0.35; // Segments that meet at over 20° cross, and share no route.
const GRID_M = 50;
const WGS84 = { radiusM: 6378137, eccentricitySquared: 0.00669437999014 };

/** Return how far apart two layouts' routes may be and still be the same. */
function routeTolerance(a, b) {
  return [a, b].some(({ summary }) => summary.engine === "drawn") ? DRAWN_TOLERANCE_M : TOLERANCE_M;
}

/** Return a function from a LatLng to metres east and north of the origin, true to scale near it. */
function localPlane(origin) {
  const [radians, e2] = [Math.PI / 180, WGS84.eccentricitySquared];
  const w = Math.sqrt(1 - e2 * Math.sin(origin.lat * radians) ** 2);
  const eastM = (radians * WGS84.radiusM * Math.cos(origin.lat * radians)) / w;
  const northM = (radians * WGS84.radiusM * (1 - e2)) / w ** 3;
  return ({ lat, lng }) => L.point((lng - origin.lng) * eastM, (lat - origin.lat) * northM);
}

function partWay(from, to, share) {
  return L.latLng(from.lat + share * (to.lat - from.lat), from.lng + share * (to.lng - from.lng));
}

function groundLength(from, to) {
  const toPlane = localPlane(partWay(from, to, 0.5));
  return toPlane(from).distanceTo(toPlane(to));
}

/** Finds the items near a segment. Each has a `start` and an `end` on the plane, which may be one point. */
class NearbyIndex {
  constructor(items) {
    this.cells = new Map();
    for (const item of items) {
      for (const cell of NearbyIndex.cellsOf(item)) {
        if (!this.cells.has(cell)) this.cells.set(cell, []);
        this.cells.get(cell).push(item);
      }
    }
  }

  static cellsOf({ start, end }) {
    const cells = new Set();
    const steps = Math.ceil(start.distanceTo(end) / GRID_M) || 1;
    const at = (step) => start.add(end.subtract(start).multiplyBy(step / steps));
    const cell = (metres) => Math.floor(metres / GRID_M);
    for (let step = 0; step < steps; step++) {
      const { min, max } = L.bounds(at(step), at(step + 1));
      for (let x = cell(min.x - DRAWN_TOLERANCE_M); x <= cell(max.x + DRAWN_TOLERANCE_M); x++) {
        for (let y = cell(min.y - DRAWN_TOLERANCE_M); y <= cell(max.y + DRAWN_TOLERANCE_M); y++) cells.add(x * 2 ** 22 + y);
      }
    }
    return cells;
  }

  near(item) {
    return [...new Set([...NearbyIndex.cellsOf(item)].flatMap((cell) => this.cells.get(cell) ?? []))];
  }
}

/** Return the segments of the cables. One that several cables follow counts once. */
function routeSegments(cables, toPlane) {
  const segments = new Map();
  for (const line of cables.flatMap((run) => run.lines)) {
    for (let at = 1; at < line.length; at++) {
      const [from, to] = [line[at - 1], line[at]];
      const key = [from, to].map(({ lat, lng }) => `${lat} ${lng}`).sort().join();
      if (!from.equals(to)) segments.set(key, { from, to, start: toPlane(from), end: toPlane(to) });
    }
  }
  return [...segments.values()];
}

/** Return the part of a segment that runs beside another, as shares [low, high] of its length, or null. */
function spanBeside(segment, other, toleranceM) {
  const [lengthM, otherM] = [segment, other].map(({ start, end }) => start.distanceTo(end));
  const axis = other.end.subtract(other.start).divideBy(otherM);
  const ends = [segment.start, segment.end].map((point) => point.subtract(other.start));
  const along = ends.map(({ x, y }) => x * axis.x + y * axis.y);
  const across = ends.map(({ x, y }) => y * axis.x - x * axis.y);
  const hasDirection = Math.min(lengthM, otherM) > toleranceM;
  if (hasDirection && Math.abs(across[1] - across[0]) > MAX_SINE * lengthM) return null;
  let [low, high] = [0, 1];
  for (const [[first, last], most] of [[along, otherM + toleranceM], [across, toleranceM]]) {
    // A segment parallel to these two limits meets them at infinite shares, which compare as they should.
    const shares = [-toleranceM, most].map((limit) => (limit - first) / (last - first));
    [low, high] = [Math.max(low, Math.min(...shares)), Math.min(high, Math.max(...shares))];
  }
  return low < high ? [low, high] : null;
}

/** Split a route into what it `shares` with another and what is its `own`, each with its `lines` and `lengthM`. */
function splitRoute(segments, others, toleranceM) {
  const index = new NearbyIndex(others);
  const [own, shares] = [0, 1].map(() => ({ lines: [], lengthM: 0 }));
  for (const segment of segments) {
    let reached = 0;
    const extend = (part, share) => {
      if (share <= reached) return;
      const [from, to] = [reached, share].map((each) => partWay(segment.from, segment.to, each));
      if (part.lines.at(-1)?.at(-1).equals(from)) part.lines.at(-1).push(to);
      else part.lines.push([from, to]);
      part.lengthM += groundLength(from, to);
      reached = share;
    };
    const spans = index.near(segment).map((other) => spanBeside(segment, other, toleranceM));
    for (const [low, high] of spans.filter(Boolean).sort((a, b) => a[0] - b[0])) {
      extend(own, low);
      extend(shares, high);
    }
    extend(own, 1);
  }
  return { own, shares };
}

/** Return the rows that stand where none of the others does. */
function standingApart(rows, others, toPlane, toleranceM = TOLERANCE_M) {
  const spot = (row) => ({ start: toPlane(row.points[0]), end: toPlane(row.points[0]) });
  const index = new NearbyIndex(others.map(spot));
  const isApart = (own) => index.near(own).every((other) => other.start.distanceTo(own.start) > toleranceM);
  return rows.filter((row) => isApart(spot(row)));
}

/** Return two layouts' points as onlyA, onlyB and both. */
function divided(inA, inB, toPlane, toleranceM) {
  const onlyA = new Set(standingApart(inA, inB, toPlane, toleranceM));
  return { onlyA: [...onlyA], onlyB: standingApart(inB, inA, toPlane, toleranceM), both: inA.filter((row) => !onlyA.has(row)) };
}

/** Return the `route`, `roads`, `exportLines`, `bends`, `sites` built and `substations`, each as onlyA, onlyB and both; and the `unbuilt`. */
function differenceOf(a, b) {
  const toPlane = localPlane(a.substations[0].points[0]);
  const apart = (rows, others) => standingApart(rows, others, toPlane);
  const [builtA, builtB] = [a, b].map((plan) => plan.sites.filter((site) => site.status === "built"));
  const toleranceM = routeTolerance(a, b);
  const dividedLines = (key) => {
    const [inA, inB] = [a, b].map((plan) => routeSegments(plan[key], toPlane));
    const { own, shares } = splitRoute(inA, inB, toleranceM);
    return { onlyA: own, onlyB: splitRoute(inB, inA, toleranceM).own, both: shares };
  };
  return {
    route: dividedLines("circuits"),
    roads: dividedLines("roads"),
    exportLines: dividedLines("exportLines"),
    bends: divided(a.bends, b.bends, toPlane, toleranceM),
    sites: divided(builtA, builtB, toPlane),
    substations: divided(a.substations, b.substations, toPlane),
    unbuilt: apart([...a.sites, ...apart(b.sites, a.sites)], [...builtA, ...builtB]),
  };
}
