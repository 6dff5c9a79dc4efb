// Names beside substations, turbines and other sites, and the places of feeders' tags. None lies on a mark or another.

const LABEL = { lineHeight: 1.25, maxWidthPx: 160, minSpacingPx: 36 };
/** Names take the first size at which all find room. Paper is sharper than a screen, and cannot be zoomed. */
const FONTS_PX = { screen: [11, 9], paper: [11, 9, 7] };
/** With more turbines than this in view, names would bury the plan, so they wait for a closer zoom. */
const MOST_NAMED = 400;
/** How much further off than beside its mark a name may stand, on a leader. */
const LEADERS_PX = [8, 16, 26, 38, 52, 70];
const LEADER_DIRECTIONS = 16;
const TAG_SIZE_PX = [29, 17];
const CELL_PX = 2;

/** The parts of the view that are taken, as a grid of small cells. */
class Occupancy {
  constructor(view) {
    this.view = view;
    this.cells = new Set();
  }

  *cellsOf({ min, max }) {
    for (let x = Math.floor(min.x / CELL_PX); x <= max.x / CELL_PX; x++) {
      for (let y = Math.floor(min.y / CELL_PX); y <= max.y / CELL_PX; y++) yield x * 65536 + y;
    }
  }

  takeBox(box) {
    for (const cell of this.cellsOf(box)) this.cells.add(cell);
  }

  takeLine(points) {
    for (let at = 1; at < points.length; at++) {
      const [from, to] = L.LineUtil.clipSegment(points[at - 1], points[at], this.view) || [];
      if (!from) continue;
      const steps = Math.ceil(from.distanceTo(to) / CELL_PX) || 1;
      for (let step = 0; step <= steps; step++) {
        const point = from.add(to.subtract(from).multiplyBy(step / steps));
        this.takeBox({ min: point, max: point });
      }
    }
  }

  isFree(box) {
    if (!this.view.contains(box)) return false;
    for (const cell of this.cellsOf(box)) if (this.cells.has(cell)) return false;
    return true;
  }
}

function boxAround(centre, size) {
  const half = L.point(size).divideBy(2);
  return L.bounds(centre.subtract(half), centre.add(half));
}

/** One placing of the names, for the present view. Nothing may cover what is `taken`; the rest is avoided if it can be. */
class Lettering {
  constructor(sheet, layer, fontPx) {
    Object.assign(this, { sheet, layer, fontPx, map: sheet.map, reachPx: new Map() });
    this.ruler = element("canvas").getContext("2d");
    this.ruler.font = `600 ${fontPx}px ${getComputedStyle(this.map.getContainer()).fontFamily}`;
    this.view = L.bounds([0, 0], this.map.getSize());
    [this.taken, this.spareSites, this.cables] = [0, 1, 2].map(() => new Occupancy(this.view));
  }

  onScreen(latlng) {
    return this.map.latLngToContainerPoint(latlng);
  }

  inView(entries) {
    return entries.flatMap((entry) => (entry.shown ? entry.rows : [])).filter((row) => this.view.contains(this.onScreen(row.points[0])));
  }

  /** Note where the marks, the runs and the page's own boxes are. */
  survey(spareEntries, runs) {
    for (const entry of this.sheet.entries.filter((each) => each.shown)) {
      const ground = spareEntries.includes(entry) ? this.spareSites : this.taken;
      for (const shape of entry.group.getLayers().filter(({ options }) => options.symbol && !options.places)) {
        const centre = this.onScreen(shape.getLatLng());
        if (!this.view.contains(centre)) continue;
        const reach = (shape.getRadius() / SYMBOL_RADIUS) * (shape.options.reachPx ?? SYMBOL_RADIUS);
        this.reachPx.set(String(centre), Math.max(reach, this.reachPx.get(String(centre)) ?? 0));
        ground.takeBox(boxAround(centre, [2 * reach - 2, 2 * reach - 2]));
      }
    }
    for (const line of runs.flatMap((run) => run.lines)) this.cables.takeLine(line.map((latlng) => this.onScreen(latlng)));
    const container = this.map.getContainer();
    const { left, top } = container.getBoundingClientRect();
    this.covered = [...container.querySelectorAll(".wp-panel, .leaflet-control")]
      .map((node) => node.getBoundingClientRect())
      .map((box) => L.bounds([box.left - left, box.top - top], [box.right - left, box.bottom - top]));
  }

  isFree(box) {
    return !this.covered.some((cover) => cover.overlaps(box)) && this.taken.isFree(box);
  }

  /** Take and return the best of some boxes that is free, if any is. */
  choose(boxes, { mayCoverSites }) {
    const free = boxes.filter((box) => this.isFree(box));
    const clear = free.filter((box) => this.spareSites.isFree(box));
    const box = clear.find((each) => this.cables.isFree(each)) ?? clear[0] ?? (mayCoverSites ? free[0] : undefined);
    if (box) this.taken.takeBox(box);
    return box;
  }

  /** Take and return a box as near a point as there is room, with a leader to it. */
  chooseFurther(centre, size, gapPx) {
    for (const leaderPx of LEADERS_PX) {
      const box = this.choose(placesAround(centre, size, gapPx + leaderPx), { mayCoverSites: true });
      if (!box) continue;
      const end = L.point(Math.min(box.max.x, Math.max(box.min.x, centre.x)), Math.min(box.max.y, Math.max(box.min.y, centre.y)));
      const start = centre.add(end.subtract(centre).multiplyBy(Math.max(0, gapPx - 3) / end.distanceTo(centre)));
      const line = [start, end].map((point) => this.map.containerPointToLatLng(point));
      this.layer.addLayer(L.polyline(line, { renderer: this.sheet.renderer, color: INK, weight: 1, interactive: false }));
      return box;
    }
    return undefined;
  }

  /** Slide a feeder's tag along its cables to where it is clear, or else put it beside them. */
  placeTag(tag) {
    const size = L.point(TAG_SIZE_PX).multiplyBy(tag.getRadius() / SYMBOL_RADIUS);
    const places = tag.options.places.filter((latlng) => this.view.contains(this.onScreen(latlng)));
    let place = places.find((latlng) => this.isFree(boxAround(this.onScreen(latlng), size)));
    if (place) {
      this.taken.takeBox(boxAround(this.onScreen(place), size));
    } else if (places.length) {
      const box = this.chooseFurther(this.onScreen(places[0]), size, 0);
      place = box && this.map.containerPointToLatLng(box.getCenter());
    }
    tag.setLatLng(place ?? tag.options.places[0]).bringToFront();
  }

  /** Name a row beside its mark or, if it is `further`, on a leader. Tell whether there was room. */
  name(row, { further = false, mayCoverSites = true } = {}) {
    const centre = this.onScreen(row.points[0]);
    const size = L.point(Math.min(LABEL.maxWidthPx, Math.ceil(this.ruler.measureText(row.id).width) + 2), Math.ceil(LABEL.lineHeight * this.fontPx));
    const gapPx = Math.ceil(this.reachPx.get(String(centre)) ?? SYMBOL_RADIUS) + CELL_PX;
    const box = further ? this.chooseFurther(centre, size, gapPx) : this.choose(placesBeside(centre, size, gapPx), { mayCoverSites });
    if (box) this.layer.addLayer(labelMarker(row, this.fontPx, size, centre.subtract(box.min)));
    return Boolean(box);
  }
}

/** Keep the names up to date, and return a function that takes them away. Entries that are `spare` are named last. */
function showLabels(sheet, { substations, sites, homes, runs, tags, spacingPx }) {
  const { map } = sheet;
  const layer = L.layerGroup().addTo(map);
  const hint = element("div", "wp-unnamed");
  const control = Object.assign(L.control({ position: "bottomright" }), { onAdd: () => hint }).addTo(map);
  const spare = sites.filter((entry) => entry.spare);

  const turbineEntries = sites.filter((entry) => !entry.spare);
  const sharedPrefix = prefixOf(turbineEntries.flatMap((entry) => entry.rows).map((row) => row.id));

  /** Place the names in one size, the turbines' without a prefix. Return how many have none, and whether less ink could help. */
  const letter = ({ fontPx, prefix }) => {
    layer.clearLayers();
    const lettering = new Lettering(sheet, layer, fontPx);
    const turbines = lettering.inView(turbineEntries).map((row) => ({ ...row, id: row.id.slice(prefix.length) }));
    const isCrowded = turbines.length > MOST_NAMED;
    lettering.survey(spare, isCrowded ? [] : runs);
    for (const row of lettering.inView([substations])) lettering.name(row) || lettering.name(row, { further: true });
    for (const tag of isCrowded ? [] : tags.filter((each) => map.hasLayer(each))) lettering.placeTag(tag);
    const unnamed = isCrowded
      ? turbines
      : turbines.filter((row) => !lettering.name(row)).filter((row) => !lettering.name(row, { further: true }));
    letterLevels(lettering, homes);
    const others = !isCrowded && spacingPx() >= LABEL.minSpacingPx ? lettering.inView(spare) : [];
    for (const row of others) lettering.name(row, { mayCoverSites: false });
    const isInSight = (row) => !lettering.covered.some((cover) => cover.contains(lettering.onScreen(row.points[0])));
    const missing = unnamed.filter(isInSight).length;
    return { missing, mayShrink: missing > 0 && !isCrowded };
  };
  const update = () => {
    // On paper the hint lies in the map's margin, as nobody can pan a turbine out from under it.
    control.setPosition(isOnPaper() ? "bottomleft" : "bottomright");
    const styles = FONTS_PX[isOnPaper() ? "paper" : "screen"].map((fontPx) => ({ fontPx, prefix: "" }));
    if (isOnPaper() && sharedPrefix) styles.push(...styles.map(({ fontPx }) => ({ fontPx, prefix: sharedPrefix })));
    for (const style of styles) {
      hint.textContent = hintText(style.prefix, 0);
      const { missing, mayShrink } = letter(style);
      if (mayShrink && style !== styles.at(-1)) continue;
      hint.textContent = hintText(style.prefix, missing);
      // The hint now takes room of its own, in which no name may lie.
      if (mayShrink) hint.textContent = hintText(style.prefix, letter(style).missing);
      break;
    }
  };
  map.on("moveend windplan:shown", update);
  update();
  return () => map.off("moveend windplan:shown", update).removeLayer(layer).removeControl(control);
}

/** Return what all the names have before their numbers, such as "WTG-", or else nothing. */
function prefixOf(names) {
  const prefixes = new Set(names.map((name) => /^(\D*)\d/.exec(name)?.[1] ?? ""));
  return prefixes.size === 1 ? [...prefixes][0] : "";
}

function hintText(prefix, missing) {
  if (!isOnPaper()) return missing ? `Zoom in for ${counted(missing, "more name")}` : "";
  const notes = [];
  if (prefix) notes.push(`Turbines' names begin with "${prefix}".`);
  if (missing) notes.push(`No room for ${counted(missing, "name")}: see the report.`);
  return notes.join(" ");
}

function labelMarker(row, fontPx, iconSize, iconAnchor) {
  const html = element("span", "", row.id);
  html.style.fontSize = `${fontPx}px`;
  if (row.colour) html.style.color = row.colour;
  const icon = L.divIcon({ className: "wp-label", html, iconSize, iconAnchor });
  return L.marker(row.points[0], { icon, interactive: false, keyboard: false });
}

/** Return the boxes that touch a mark, best first: beside, above, below, then at its corners. */
function placesBeside(centre, size, gapPx) {
  const [x, y] = [gapPx + size.x / 2, gapPx + size.y / 2];
  const corners = [x, -x].flatMap((side) => [[side, 6 - y], [side, y - 6]]);
  return [[x, 0], [-x, 0], [0, -y], [0, y], ...corners].map((shift) => boxAround(centre.add(shift), size));
}

/** Return boxes all round a point, at about this distance. */
function placesAround(centre, size, distancePx) {
  return Array.from({ length: LEADER_DIRECTIONS }, (_, step) => {
    const angle = (2 * Math.PI * step) / LEADER_DIRECTIONS;
    const shift = [Math.cos(angle) * (distancePx + size.x / 2), Math.sin(angle) * (distancePx + size.y / 2)];
    return boxAround(centre.add(shift).round(), size);
  });
}
