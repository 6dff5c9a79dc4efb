// The page of `windplan serve`. The server holds all of the work, and the page shows its latest status.

const NEXT_STEPS = {
  sites: "Give a file the role of candidate sites, or of an area to place turbines in.",
  substations: "Place the substation on the map, or give a file that role.",
};
const CLEARING = {
  "sites.require": "Require none",
  "sites.forbid": "Forbid none",
  "sites.move": "Put all back",
  "sites.add": "Remove those added",
};

class Desk {
  constructor(constants) {
    this.constants = constants;
    this.map = L.map("map", { zoomControl: false, zoomSnap: 0.25, keyboardPanDelta: 24 }).setView([20, 0], 2);
    L.control.zoom({ position: "topright" }).addTo(this.map);
    furnishMap(this.map, { credits: [] });
    this.link = new Link((status) => this.take(status));
    this.scene = new Scene(this.map, this.link, () => this.showDrawn());
    this.tools = new Tools(this);
    this.showTab = setUpTabs(() => this.link.status && this.showScene());
    this.showTab("files-tab");
    setUpDropping(this);
    setUpKeeping(this);
    setUpDialogs(this);
    this.setUpControls();
    this.link.follow((message) => this.showBanners([{ text: message, isBad: true }]));
  }

  setUpControls() {
    const on = (id, type, listener) => byId(id).addEventListener(type, listener);
    for (const [action, done] of [["undo", "Undone"], ["redo", "Redone"]]) {
      on(action, "click", async () => {
        if (action === "undo" && this.tools.corners.length) return this.tools.takeBackCorner();
        const label = this.link.status[action];
        if (await this.act(`/${action}`)) notify(`${done}: ${label}`, { brief: true });
      });
    }
    on("whole", "click", () => this.scene.frame(this.scene.wholeBounds));
    on("example", "click", () => this.edit({ do: "open_example" }));
    on("site-filter", "input", () => this.showDrawn());
    // To leave a field starts a run, so the button may turn into Stop while it is held. It does what it said when pressed.
    let saidStop = false;
    on("plan", "pointerdown", () => (saidStop = Boolean(this.link.status?.progress)));
    on("plan", "click", ({ detail: clicks }) => {
      const stops = clicks ? saidStop : Boolean(this.link.status.progress);
      if (!stops) this.showTab("result-tab");
      this.act(stops ? "/stop" : "/plan");
    });
    byId("notice").lastElementChild.addEventListener("click", () => notify(null));
    document.addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey) || event.target.closest("input, dialog")) return;
      const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
      if (!action) return;
      event.preventDefault();
      byId(action).click();
    });
    // What is rebuilt between a press and its release gets no click, so the side waits for the release.
    document.addEventListener("pointerdown", ({ target }) => (this.isPressed = Boolean(target.closest("button, summary, label, input"))));
    for (const type of ["pointerup", "pointercancel", "keydown"]) {
      document.addEventListener(type, () => {
        if (this.isPressed) setTimeout(() => this.link.status && (this.showSide(), this.showDrawn()));
        this.isPressed = false;
      });
    }
    setInterval(() => this.showClock(), 500);
  }

  /** Do something to the work, and say why if it is refused. Return the new status, if there is one. */
  act(path, body) {
    notify(null);
    return this.link.act(path, body).catch((error) => notify(error.message));
  }

  edit(edit) {
    return this.act("/edit", { edit });
  }

  async reload() {
    const status = await this.act("/reload");
    if (status) notify(status.report);
  }

  take(status) {
    if (!this.hasStatus && status.plan) this.showTab("result-tab");
    this.hasStatus = true;
    this.began = status.progress && performance.now() - 1000 * status.progress.seconds;
    this.showBar(status);
    this.showBanners(this.bannersOf(status));
    this.showSide();
    this.showScene();
  }

  showScene() {
    const { status } = this.link;
    // A plan may be replaced, and deleted, before it is fetched. The next status then names its successor.
    this.scene.show(status).catch((error) => status === this.link.status && !status.progress && notify(error.message));
  }

  showBar(status) {
    const { name, file, scenario, isSaved, progress, files, canPlan } = status;
    document.title = name ? `${name} – windplan` : "windplan";
    byId("name").textContent = name || "windplan";
    byId("saved").textContent = [file, scenario && `scenario "${scenario}"`, !isSaved && files.length && "not saved"].filter(Boolean).join(" · ");
    this.showUndo();
    byId("download").disabled = !layoutNames(status, this.constants.present).length;
    byId("save").disabled = !canPlan;
    Object.assign(byId("plan"), { disabled: !canPlan, textContent: progress ? "Stop" : "Plan" });
    byId("welcome").hidden = files.length > 0;
    byId("tools").hidden = byId("afresh").hidden = !files.length;
    byId("progress").hidden = !progress;
    if (progress) byId("progress").querySelector("span").textContent = progress.isStopping ? "Stopping" : progress.phase;
    byId("result-note").textContent = resultNote(status);
    showDownloadNote(status);
    this.showClock();
  }

  showUndo() {
    const { undo, redo } = this.link.status;
    const labels = { undo: this.tools.corners.length ? "The last corner" : undo, redo };
    for (const [action, label] of Object.entries(labels)) {
      Object.assign(byId(action), { disabled: !label, title: label ? `${capitalised(action)}: ${label}` : "" });
    }
  }

  showClock() {
    byId("progress").querySelector("time").textContent = this.began == null ? "" : `${Math.floor((performance.now() - this.began) / 1000)} s`;
  }

  showSide() {
    if (this.isPressed) return;
    for (const show of [showFiles, showSettings, showLayouts]) show(this, this.link.status);
  }

  /** Show all that follows from what is on the map. */
  showDrawn() {
    const { status } = this.link;
    if (!status || this.isPressed) return;
    const { before, now } = this.scene.content ?? {};
    this.tools.markSelected();
    showSiteList(this, status);
    showSelected(this, status);
    const hide = () => {
      this.scene.hiddenChangeOf = status.change.before;
      this.showScene();
    };
    const change = before && now && status.change && [before.figures, now.figures, status.change, !status.progress];
    refill(byId("changes"), change, () => (change ? [changeCard(before, now, status, hide)] : []));
  }

  bannersOf({ faults: [fault], lacking, files, file, isChangedOutside, plan, progress }) {
    const banners = [];
    if (isChangedOutside) banners.push({ text: `${file} has been changed outside this page.`, action: "Read it again", run: () => this.reload() });
    if (files.length && lacking.length) banners.push({ text: NEXT_STEPS[lacking[0]] });
    else if (!fault && plan && !plan.isCurrent && !progress) banners.push({ text: "The last plan is out of date, as settings or files have changed. Press Plan." });
    if (!fault) return banners;
    const remedy = Object.hasOwn(CLEARING, fault.key) ? { action: CLEARING[fault.key], run: () => this.edit({ do: "clear", key: fault.key }) } : { action: fault.key && "Show", run: () => this.goToKey(fault.key) };
    return [...banners, { ...fault, ...remedy, isBad: true }];
  }

  showBanners(banners) {
    refill(byId("banners"), banners, () =>
      banners.map(({ text, isBad, action, run }) => {
        const button = action ? actionButton(action, action, run) : null;
        return element("div", isBad ? "wd-banner wd-bad" : "wd-banner", element("span", "", text), button);
      }),
    );
  }

  /** Bring the field of a key into view, or the first of its table. */
  goToKey(key) {
    const boxes = [...document.querySelectorAll(".wd-side :is(input, select)[data-key]")];
    const table = `${key.replace(/\.[^.]*$/, "")}.`;
    const box = boxes.find((each) => isAbout({ key }, each.dataset.key)) ?? boxes.find((each) => each.dataset.key.startsWith(table));
    this.showTab(box?.closest('[role="tabpanel"]').id ?? "files-tab");
    if (box?.closest("details")) box.closest("details").open = true;
    box?.focus();
  }
}

window.windplan.showDesk = (constants) => (window.windplan.desk = new Desk(constants));
