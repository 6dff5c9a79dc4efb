// Saving, downloading, comparing and starting afresh.

/** Run something for a dialog, which shows any error and takes no second request meanwhile. */
async function inDialog(dialog, run) {
  if (dialog.ariaBusy === "true") return;
  const error = dialog.querySelector(".wd-error");
  dialog.ariaBusy = "true";
  error.textContent = "";
  await run().catch(({ message }) => (error.textContent = message));
  dialog.ariaBusy = "false";
}

function openDialog(dialog) {
  dialog.querySelector(".wd-error")?.replaceChildren();
  dialog.showModal();
}

function setUpDialogs(desk) {
  for (const dialog of document.querySelectorAll(".wd-dialog")) {
    dialog.querySelector("[data-close]").addEventListener("click", () => dialog.close());
    dialog.addEventListener("submit", (event) => event.preventDefault());
  }
  setUpSaving(desk);
  setUpDownloads(desk);
  const afresh = byId("afresh-dialog");
  byId("afresh").addEventListener("click", () => openDialog(afresh));
  afresh.addEventListener("submit", () => inDialog(afresh, () => desk.link.act("/afresh").then(() => afresh.close())));
  const comparison = byId("comparison-dialog");
  const page = () => new Blob([comparison.querySelector("iframe").srcdoc], { type: "text/html" });
  comparison.querySelector("[data-save]").addEventListener("click", () => offerFile("comparison.html", page()));
}

function setUpSaving({ link }) {
  const dialog = byId("save-dialog");
  const fields = dialog.querySelector("form").elements;
  const part = (name) => dialog.querySelector(`[data-part="${name}"]`);
  // What the dialog asks holds only for the work as it was when it opened, which another tab may change.
  let edition;
  byId("save").addEventListener("click", async () => {
    await link.queue;
    edition = link.status.edition;
    const { file, folder, name, isChangedOutside, differsFromFile, kept, scenario, scenarios } = link.status;
    const free = ["changes", ...scenarios.map((_, at) => `changes ${at + 2}`)].find((each) => !scenarios.includes(each));
    part("how").hidden = !differsFromFile;
    part("where").textContent = isChangedOutside ? `${file} has been changed outside this page, so this goes into a new file in ${folder}.` : `In ${folder}.`;
    fields.file.value = file && !isChangedOutside ? file : `${name || "farm"}${file ? " 2" : ""}.toml`;
    fields.scenario.value = kept.find((layout) => layout.hasPresentSettings)?.name ?? scenario ?? free;
    part("consequence").textContent = [
      scenario ? `The scenario "${scenario}" is open. To save under its name updates it, and to save into the project takes its changes along.` : "",
      scenarios.length ? "Scenarios that you wrote in the file yourself follow any change to the project." : "",
    ].join(" ").trim();
    openDialog(dialog);
  });
  dialog.addEventListener("submit", () =>
    inDialog(dialog, async () => {
      const name = fields.file.value.trim();
      const scenario = !part("how").hidden && fields.how.value === "scenario" ? fields.scenario.value : null;
      const { report } = await link.act("/save_project", { name, scenario, edition });
      dialog.close();
      notify(report, { brief: !report.includes("\n") });
    }),
  );
}

function setUpDownloads({ link, constants }) {
  const dialog = byId("download-dialog");
  const fields = dialog.querySelector("form").elements;
  const download = (kind) =>
    inDialog(dialog, async () => {
      const response = await link.post("/download", { layout: fields.layout.value, kind, crs: fields.crs.value.trim() });
      const header = (name) => decodeURIComponent(response.headers.get(name) ?? "");
      offerFile(header("X-Name"), await response.blob());
      dialog.querySelector(".wd-error").textContent = header("X-Warnings");
    });
  for (const [kind, { label, note }] of Object.entries(constants.downloads)) {
    const button = actionButton(element("b", "", label), kind, () => download(kind), { "aria-label": label });
    button.append(element("span", "wd-note", note));
    dialog.querySelector(".wd-formats").append(button);
  }
  byId("download").addEventListener("click", () => {
    // The present plan is chosen even while it is awaited, so that no other is taken for it.
    const names = [constants.present, ...link.status.kept.map(({ name }) => name)];
    fields.layout.replaceChildren(...names.map((name) => optionOf(name)));
    showDownloadNote(link.status);
    openDialog(dialog);
  });
  fields.layout.addEventListener("change", () => showDownloadNote(link.status));
}

/** Say if the layout that is chosen for download is unfinished or out of date. */
function showDownloadNote(status) {
  const dialog = byId("download-dialog");
  const name = dialog.querySelector("select").value;
  const kept = status.kept.find((layout) => layout.name === name);
  dialog.querySelector('[data-part="state"]').textContent = kept ? keptNote(kept) : resultNote(status);
  for (const button of dialog.querySelectorAll(".wd-formats button")) button.disabled = !kept && !status.plan?.isCurrent;
}

async function openComparison({ link }, layouts) {
  const dialog = byId("comparison-dialog");
  notify("Comparing…");
  try {
    const { page } = await (await link.post("/comparison", { layouts })).json();
    notify(null);
    dialog.showModal();
    dialog.querySelector("iframe").srcdoc = page;
  } catch (error) {
    notify(error.message);
  }
}
