// Changing the farm on the map, with a pointer or with the keyboard.

const REACH_PX = { mouse: 11, touch: 20 };
// A finger slips further in a tap than a mouse does in a click.
const LEAST_DRAG_PX = { mouse: 5, touch: 16 };
const DRAWING_STYLE = { color: "#0b6bb0", weight: 2, dashArray: "5 4", fillOpacity: 0.12, interactive: false };
const TOOL_HINTS = {
  turbine: "Click where the turbine is to stand, or press Enter for the map's centre.",
  move: "Click the new place, or press Enter for the map's centre.",
  substation: "Click where the substation is to stand, or press Enter for the map's centre.",
  exclusion: "Click each corner, or press Enter for the map's centre. Then finish.",
};

const placeOf = (latlng) => [latlng.lat, latlng.wrap().lng];

class Tools {
  constructor(desk) {
    Object.assign(this, { desk, map: desk.map, tool: "select", selectedId: null, corners: [] });
    this.ring = L.circleMarker([0, 0], { radius: 16, color: "#0b6bb0", weight: 3, fill: false, interactive: false });
    this.sketch = L.layerGroup().addTo(this.map);
    const container = this.map.getContainer();
    for (const button of byId("tools").querySelectorAll("[data-tool]")) button.addEventListener("click", () => this.choose(button.dataset.tool));
    byId("finish").addEventListener("click", () => this.finishOutline());
    container.addEventListener("pointerdown", (event) => this.pickUp(event), { capture: true });
    container.addEventListener("pointermove", (event) => container.classList.toggle("wd-pointing", Boolean(this.draggableAt(event))));
    container.addEventListener("keydown", (event) => event.target === container && this.onKey(event));
    // A click on a shape of the canvas does not always reach the map, but it does reach its container.
    container.addEventListener("click", (event) => {
      if (!event.target.closest(".leaflet-control") && !this.wasDragged(event)) this.actAt(this.map.mouseEventToLatLng(event));
    });
    document.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape" || document.querySelector("dialog[open]")) return;
      if (this.tool === "select") this.select(null);
      else this.choose("select");
    });
    this.choose("select");
  }

  get selected() {
    return this.desk.scene.sites.find((site) => site.id === this.selectedId) ?? null;
  }

  choose(tool) {
    const container = this.map.getContainer();
    Object.assign(this, { tool, corners: [] });
    this.showCorners();
    for (const button of byId("tools").querySelectorAll("[data-tool]")) button.ariaPressed = String(button.dataset.tool === tool);
    container.classList.toggle("wd-placing", tool !== "select");
    this.map.doubleClickZoom[tool === "exclusion" ? "disable" : "enable"]();
    byId("hint").hidden = tool === "select";
    byId("hint").firstElementChild.textContent = TOOL_HINTS[tool] ?? "";
    byId("finish").hidden = tool !== "exclusion";
    if (tool !== "select") container.focus();
  }

  select(id, { reveal = false } = {}) {
    this.selectedId = id;
    if (this.tool === "move") this.choose("select");
    if (reveal && this.selected) this.map.panTo(this.selected.points[0], { animate: false });
    this.desk.showDrawn();
    if (reveal) byId("selected").querySelector("[aria-pressed]")?.focus();
  }

  markSelected() {
    if (this.selected) this.ring.setLatLng(this.selected.points[0]).addTo(this.map);
    else this.ring.remove();
  }

  nearest(rows, latlng, reachPx) {
    const point = this.map.project(latlng);
    const apart = (row) => this.map.project(row.points[0]).distanceTo(point);
    // Turbines stand among the unused points of a lattice, and come before those.
    const rank = (row) => apart(row) + (row.status === "built" ? 0 : reachPx / 2);
    return rows.filter((row) => apart(row) <= reachPx).sort((a, b) => rank(a) - rank(b))[0];
  }

  /** Return the sites that can be seen. */
  get pointable() {
    const { sites, content } = this.desk.scene;
    return content?.now ? sites.filter((site) => !isUnusedPoint(content.now.plan, site)) : sites;
  }

  draggableAt(event) {
    if (this.tool !== "select" || event.target.closest(".leaflet-control")) return null;
    const rows = [...this.desk.scene.substations, ...this.pointable].filter((row) => !row.existing);
    return this.nearest(rows, this.map.mouseEventToLatLng(event), REACH_PX[event.pointerType] ?? REACH_PX.mouse);
  }

  wasDragged(event) {
    const leastPx = LEAST_DRAG_PX[event.pointerType] ?? LEAST_DRAG_PX.mouse;
    return this.downAt && this.downAt.distanceTo([event.clientX, event.clientY]) >= leastPx;
  }

  /** Begin to drag a site or a substation, in place of the map. */
  pickUp(event) {
    this.downAt = L.point(event.clientX, event.clientY);
    const row = event.button === 0 && event.isPrimary && this.draggableAt(event);
    if (!row) return;
    const { map } = this;
    const isSubstation = this.desk.scene.substations.includes(row);
    // It moves as far as the pointer does, wherever it was taken hold of.
    const grip = map.latLngToContainerPoint(row.points[0]).subtract(map.mouseEventToContainerPoint(event));
    const placeAt = (later) => map.containerPointToLatLng(map.mouseEventToContainerPoint(later).add(grip));
    const done = new AbortController();
    const listen = (type, listener) => document.addEventListener(type, listener, { signal: done.signal });
    const end = () => {
      done.abort();
      map.dragging.enable();
      this.sketch.clearLayers();
    };
    map.dragging.disable();
    listen("pointermove", (moved) => {
      if (!this.wasDragged(moved)) return;
      const latlng = placeAt(moved);
      map.closeTooltip(this.desk.scene.sheet.tooltip);
      this.sketch.clearLayers().addLayer(L.polyline([row.points[0], latlng], DRAWING_STYLE)).addLayer(L.circleMarker(latlng, { ...DRAWING_STYLE, radius: 10 }));
    });
    listen("pointercancel", end);
    // A second finger means a pinch.
    listen("pointerdown", ({ pointerId }) => pointerId !== event.pointerId && end());
    listen("keydown", ({ key }) => key === "Escape" && end());
    listen("pointerup", (lifted) => {
      end();
      const isOnMap = map.getContainer().contains(document.elementFromPoint(lifted.clientX, lifted.clientY));
      if (!this.wasDragged(lifted) || !isOnMap) return;
      const latlng = placeAt(lifted);
      if (isSubstation) this.placeSubstation(row, latlng);
      else this.desk.edit({ do: "move", site: row.id, place: placeOf(latlng) });
    });
  }

  onKey(event) {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    this.actAt(this.map.getCenter());
    if (this.selected && this.tool === "select") byId("selected").querySelector("[aria-pressed]").focus();
  }

  actAt(latlng) {
    const { desk, tool } = this;
    if (tool === "select") return this.select(this.nearest(this.pointable, latlng, REACH_PX.touch)?.id ?? null);
    if (tool === "exclusion") return this.addCorner(latlng);
    this.choose("select");
    if (tool === "move") desk.edit({ do: "move", site: this.selectedId, place: placeOf(latlng) });
    if (tool === "turbine") desk.edit({ do: "add", site: this.freeName(), place: placeOf(latlng) });
    if (tool === "substation") this.placeSubstation(this.nearest(desk.scene.substations, latlng, Infinity), latlng);
  }

  freeName() {
    const { scene, link } = this.desk;
    const taken = new Set([...[...scene.sites, ...scene.substations].map((row) => row.id), ...Object.keys(link.status.whatIfs.add)]);
    for (let number = 1; ; number++) if (!taken.has(`New${number}`)) return `New${number}`;
  }

  /** Put one of the substations, or the first, at a place. */
  async placeSubstation(moved, latlng) {
    const { scene, link } = this.desk;
    await link.queue;
    const others = scene.substations.filter((row) => row.id !== moved?.id);
    // The others stay where the map has them, which would take back a move that it does not show yet.
    if (others.length && scene.edition !== link.status.edition) return notify("The map does not show your last change yet. Move the substation when it does.");
    const stationOf = (row, place) => ({ id: row?.id, cost: row?.cost, place: placeOf(place) });
    const substations = others.length ? scene.substations.map((row) => stationOf(row, others.includes(row) ? row.points[0] : latlng)) : [stationOf(moved, latlng)];
    this.desk.edit({ do: "place_substations", substations });
  }

  /** A click on the first or the last corner, as in a double click, ends the outline. */
  addCorner(latlng) {
    const { corners } = this;
    const isAt = (corner) => corner && this.map.project(corner).distanceTo(this.map.project(latlng)) < REACH_PX.mouse;
    if (isAt(corners[0]) || isAt(corners.at(-1))) return corners.length > 2 && this.finishOutline();
    corners.push(latlng);
    this.showCorners();
  }

  takeBackCorner() {
    this.corners.pop();
    this.showCorners();
  }

  showCorners() {
    this.sketch.clearLayers();
    if (this.corners.length) this.sketch.addLayer(L.polygon(this.corners, DRAWING_STYLE));
    for (const corner of this.corners) this.sketch.addLayer(L.circleMarker(corner, { ...DRAWING_STYLE, dashArray: null, radius: 4 }));
    if (this.desk.link.status) this.desk.showUndo();
  }

  finishOutline() {
    if (this.corners.length < 3) return notify("An exclusion needs three corners at least.");
    this.desk.edit({ do: "draw_exclusion", corners: this.corners.map(placeOf) });
    this.choose("select");
  }
}
