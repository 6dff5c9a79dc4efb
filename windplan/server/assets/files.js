// Dropping files, what was found in each, and its roles.

const FILE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#a23b8c", "#b8860b", "#56626e"];

const colourOfFile = (at) => FILE_COLOURS[at % FILE_COLOURS.length];

function setUpDropping(desk) {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("wd-dropping");
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("wd-dropping"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("wd-dropping");
    const folder = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).find((entry) => entry?.isDirectory);
    if (folder) notify(`${folder.name} is a folder. Drop the files in it, or a zip of it.`);
    else upload(desk, [...event.dataTransfer.files]);
  });
  byId("choose").addEventListener("click", () => byId("chooser").click());
  byId("chooser").addEventListener("change", ({ target }) => {
    upload(desk, [...target.files]);
    target.value = "";
  });
}

async function upload(desk, files) {
  const { link, constants } = desk;
  const large = files.find((file) => file.size > constants.mostFileBytes);
  if (large) return notify(`${large.name} is over ${constants.mostFileBytes / 1e9} GB, the most that the page takes. Clip it, or name it in a project file.`);
  const drop = [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  desk.showTab("files-tab");
  try {
    for (const file of files) {
      notify(`Taking ${file.name}…`);
      await link.fetch(`/uploads/${drop}?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
    }
    await link.act("/dropped", { drop });
    notify(null);
  } catch (error) {
    notify(`${error.message} None of these files was taken.`);
  }
}

function showFiles(desk, status) {
  const forms = formsOf(status);
  const files = status.files.map((file, at) => ({
    ...file,
    colour: colourOfFile(at),
    fields: withLayersToChoose(file.fields, file.found),
    namesake: file.uses.length ? null : status.files.find((other) => other.name === file.name && other.uses.length)?.id,
    uses: file.uses.map((use) => ({ ...use, form: forms.find((form) => form.key === use.table) })),
  }));
  refillEach(byId("files"), files, (file) => file.id, (file) => fileCard(desk, file));
}

function fileCard(desk, file) {
  const { id, name, found, uses } = file;
  const dot = uses.length || !found?.view ? null : element("i", "wd-dot");
  dot?.style.setProperty("background", file.colour);
  const head = element(
    "div", "wd-row", dot, element("h3", "", name),
    found?.view ? linkButton("Show", "show", () => desk.scene.showFile(found.view), `Show ${name}`) : null,
    linkButton("Remove", "remove", () => desk.edit({ do: "remove_file", file: id }), `Remove ${name}`),
  );
  const row = (field) =>
    fieldRow(field, `reading ${field.name}`, {
      columns: found?.columns,
      commit: (text) => desk.link.act("/edit", { edit: { do: "set_reading_key", file: id, key: field.name, text } }),
    });
  // Each role has its own layer and rows. The file's are for the next role that it is given.
  const isForNextRole = (field) => ["layer", "where"].includes(field.name);
  const isUpFront = (field) => field.is_common || field.value;
  const [next, own] = [file.fields.filter(isForNextRole), file.fields.filter((field) => !isForNextRole(field))];
  const replace = () => desk.edit({ do: "replace_file", file: file.namesake, by: id });
  const notes = [...(found?.notes ?? []), ...(found?.columns?.length ? [`Columns: ${found.columns.join(", ")}.`] : []), ...(found?.region ? [`Region: ${found.region}`] : [])];
  return element(
    "div", "wd-card", head,
    element("p", found?.error ? "wd-error" : "wd-note", found ? (found.error ?? summaryOfFile(found)) : "Reading…"),
    ...(found?.warnings ?? []).map((warning) => element("p", "wd-warning", warning)),
    ...own.filter(isUpFront).map(row),
    folded("How it is read", "reading", false, ...notes.map((note) => element("p", "wd-note", note)), ...own.filter((field) => !isUpFront(field)).map(row)),
    ...uses.map((use) => useBox(desk, file, use)),
    file.namesake ? actionButton(`Use in place of the other ${name}`, "replace", replace) : null,
    roleChooser(desk, file, next.filter(isUpFront).map(row)),
  );
}

function summaryOfFile({ kind, layers, count, geometry, pixels, crs, lat, lon }) {
  if (kind) return kind;
  if (layers && count == null) return `${layers.length} layers: ${layers.join(", ")}`;
  const kinds = { Point: "point", LineString: "line", Polygon: "area" };
  const shapes = Object.entries(geometry ?? {}).map(([kind, number]) => counted(number, kinds[kind.replace("Multi", "")] ?? "shape"));
  const holds = pixels ? `${figure(pixels[0])} × ${figure(pixels[1])} pixels` : count === 0 ? "Empty" : shapes.join(", ");
  const place = lat == null ? "" : `at ${figure(lat, "", 3)}, ${figure(lon, "", 3)}`;
  return [holds, crs?.length > 24 ? "its own CRS" : crs, place].filter(Boolean).join(" · ");
}

function useBox(desk, file, use) {
  const take = () => desk.edit({ do: "take_role", file: file.id, key: use.key });
  const head = element("div", "wd-row", element("strong", "", use.role), linkButton("✕", `take ${use.key}`, take, `Stop using ${file.name} as ${use.role}`));
  return element("div", "wd-use", head, ...(use.form && use.table !== "wind" ? formRows(desk, use.form) : []));
}

/** A role is given by the button, as the arrow keys would otherwise give each that they pass. */
function roleChooser(desk, file, fieldRows) {
  const roles = Object.entries(desk.constants.roles).map(([role, label]) => optionOf(role, label));
  const select = withAttributes(element("select", "", optionOf("", file.uses.length ? "Choose a role…" : "Not used: choose its role…"), ...roles), { "aria-label": `Role of ${file.name}`, "data-key": `role ${file.uses.length}`, "data-is-draft": true });
  const give = () => {
    if (file.found?.layers && !file.fields.find(({ name }) => name === "layer").value) return notify(`Choose which layer of ${file.name} is meant.`);
    return select.value ? desk.edit({ do: "give_role", file: file.id, role: select.value }) : select.focus();
  };
  const use = actionButton("Use", "use", give, { "aria-label": `Use ${file.name}`, class: file.uses.length ? null : "wd-primary" });
  const chooser = element("div", "wd-next-role", ...fieldRows, element("div", "wd-chooser", select, use));
  return file.uses.length ? folded("Another role", "another", false, chooser) : chooser;
}
