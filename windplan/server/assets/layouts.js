// Layouts that are kept under a name, the scenarios of the project file, and choosing two to compare.

/** Return the names of all that can be compared or downloaded. */
function layoutNames({ kept, plan }, present) {
  return [...kept.map(({ name }) => name), ...(plan?.isCurrent ? [present] : [])];
}

function setUpKeeping(desk) {
  byId("keep").addEventListener("submit", async (event) => {
    event.preventDefault();
    const box = event.target.elements.title;
    if (await desk.act("/keep", { name: box.value })) box.value = "";
  });
}

function showLayouts(desk, status) {
  byId("keep").querySelector("button").disabled = !status.plan?.isCurrent;
  const names = layoutNames(status, desk.constants.present);
  refill(byId("layouts"), [status.kept, status.scenarios, status.file, names], () => [
    names.length > 1 ? comparingCard(desk, names) : element("p", "wd-note wd-card", "Keep a plan, change the farm, and compare the two."),
    status.kept.length ? element("div", "wd-card", element("h3", "", "Kept"), ...status.kept.map((layout) => keptRow(desk, layout))) : null,
    status.file ? scenariosCard(desk, status) : null,
  ]);
}

function keptRow(desk, layout) {
  const { name, isShown, changedFiles } = layout;
  const verb = changedFiles.length ? "Plan again" : "Open";
  const row = element(
    "div", "wd-row", element("strong", "", name),
    isShown ? element("span", "wd-note", "shown now") : linkButton(verb, `open ${name}`, () => desk.edit({ do: "open_kept", name }), `${verb} ${name}`),
    linkButton("Remove", `forget ${name}`, () => desk.act("/forget", { name }), `Remove ${name}`),
  );
  const note = keptNote(layout);
  return note ? element("div", "", row, element("p", "wd-note", note)) : row;
}

function keptNote({ isFinal, changedFiles }) {
  const notes = [!isFinal && "Kept before its search had ended.", changedFiles.length && `Planned before a change to ${changedFiles.join(", ")}.`];
  return notes.filter(Boolean).join(" ");
}

function scenariosCard(desk, { file, scenarios }) {
  const row = (name, label) =>
    element("div", "wd-row", element("strong", "", label), linkButton("Open", `scenario ${name}`, () => desk.edit({ do: "open_scenario", name }), `Open ${label} from the file`));
  return element("div", "wd-card", element("h3", "", `In ${file}`), row(null, "The project itself"), ...scenarios.map((name) => row(name, name)));
}

function comparingCard(desk, names) {
  const [a, b] = ["A", "B"].map((side, at) => {
    const select = withAttributes(element("select", "", ...names.map((name) => optionOf(name))), { "data-key": side });
    return Object.assign(select, { value: names.at(at ? -1 : 0) });
  });
  return element(
    "div", "wd-card", element("h3", "", "Compare"),
    element("label", "wd-field", element("span", "", "Layout A"), a),
    element("label", "wd-field", element("span", "", "Layout B"), b),
    actionButton("Compare", "compare", () => openComparison(desk, [a.value, b.value]), { class: "wd-primary" }),
  );
}
