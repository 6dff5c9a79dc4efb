// Forms for the project's tables, as forms.py describes them.

const CHOICE_WORDS = { true: "yes", false: "no" };
let lastControlNumber = 0;

function isAbout(fault, key) {
  return fault.key === key || fault.key.startsWith(`${key}.`);
}

/** Return a text box that calls `commit` on Enter, or when it is left with other text. */
function textBox(value, commit) {
  const box = Object.assign(element("input"), { type: "text", value, committed: value, autocomplete: "off", spellcheck: false });
  const commitIfChanged = () => {
    if (box.isLeaving || box.value === box.committed) return;
    box.committed = box.value;
    commit(box.value);
  };
  box.addEventListener("blur", commitIfChanged);
  box.addEventListener("change", commitIfChanged);
  box.addEventListener("keydown", ({ key }) => key === "Enter" && commitIfChanged());
  return box;
}

function choiceBox(field, commit) {
  const words = (choice) => (field.name === "layer" ? choice : (CHOICE_WORDS[choice] ?? choice));
  const box = element("select", "", optionOf("", field.default ? `${words(field.default)} (default)` : ""));
  box.append(...field.choices.map((choice) => optionOf(choice, words(choice))));
  box.value = field.value;
  box.addEventListener("change", () => commit(box.value));
  return box;
}

/** Return a field with its label and its errors. `columns` are offered where it takes one, and `commit` may throw. */
function fieldRow(field, key, { errors = [], warnings = [], columns = [], commit }) {
  const send = async (text) => {
    error.textContent = errors.join(" ");
    box.ariaInvalid = String(errors.length > 0);
    try {
      await commit(text);
    } catch ({ message }) {
      error.textContent = `${message} It is not set.`;
      box.ariaInvalid = "true";
    }
  };
  const box = field.kind === "choice" ? choiceBox(field, send) : textBox(field.value, send);
  const id = `control-${++lastControlNumber}`;
  const takesColumn = columns.length && ["amount", "column"].includes(field.kind);
  const list = takesColumn ? Object.assign(element("datalist", "", ...columns.map((title) => optionOf(title))), { id: `${id}-list` }) : null;
  const error = Object.assign(element("p", "wd-error", errors.join(" ")), { id: `${id}-error` });
  const placeholder = field.default || (takesColumn ? { amount: "or a column", column: "column" }[field.kind] : null);
  withAttributes(box, { id, placeholder, list: list?.id, "data-key": key, "aria-invalid": errors.length > 0, "aria-describedby": error.id });
  const label = Object.assign(element("label", "", field.label, element("small", "", field.name)), { htmlFor: id });
  return element("div", "wd-field", label, box, list, error, element("p", "wd-warning", warnings.join(" ")));
}

/** Return a table's errors, its common fields, and the others folded away. */
function formRows(desk, form) {
  const keyOf = (field) => (form.key ? `${form.key}.${field.name}` : field.name);
  const errorsOf = (field) => form.faults.filter((fault) => isAbout(fault, keyOf(field))).map((fault) => fault.text);
  const row = (field) =>
    fieldRow(field, keyOf(field), {
      errors: errorsOf(field),
      warnings: form.warnings.filter((warning) => isAbout(warning, keyOf(field))).map((warning) => warning.text),
      columns: form.columns,
      commit: (text) => desk.link.act("/edit", { edit: { do: "set", key: keyOf(field), text } }),
    });
  const others = form.fields.filter((field) => !field.is_common);
  const loose = form.faults.filter((fault) => !form.fields.some((field) => isAbout(fault, keyOf(field))));
  const set = others.filter((field) => field.value).length;
  return [
    element("p", "wd-error", loose.map((fault) => fault.text).join(" ")),
    ...form.fields.filter((field) => field.is_common).map(row),
    others.length ? folded(set ? `More (${set} set)` : "More", `${form.key} more`, others.some((field) => errorsOf(field).length), ...others.map(row)) : null,
  ];
}

/** In a file of several layers, `layer` is a choice among them. */
function withLayersToChoose(fields, found) {
  const choice = (field) => ({ ...field, kind: "choice", choices: [...new Set([...found.layers, field.value])].filter(Boolean), is_common: true });
  return fields.map((field) => (field.name === "layer" && found?.layers ? choice(field) : field));
}

/** Return the forms of a status, each with its own faults and the columns of its file. */
function formsOf({ forms, faults, warnings, files }) {
  const homeOf = (fault) => forms.filter((form) => form.key && isAbout(fault, form.key)).at(-1)?.key ?? (fault.key ? "" : null);
  return forms.map((form) => {
    const file = files.find(({ uses }) => uses.some((use) => use.table === (form.key === "finance" ? "sites" : form.key)));
    const own = (notes) => notes.filter((note) => homeOf(note) === form.key);
    const fields = withLayersToChoose(form.fields, file?.found);
    return { ...form, fields, faults: own(faults), warnings: own(warnings), columns: file?.found?.columns ?? [] };
  });
}

/** The table of a mere layer is shown with its file. */
function isInSettings(form, files) {
  const isOfLayer = files.some(({ uses }) => uses.some((use) => use.key === `${form.key}.file`));
  return !isOfLayer || ["sites", "substations", "grid"].includes(form.key);
}

function showSettings(desk, status) {
  const forms = formsOf(status).filter((form) => isInSettings(form, status.files));
  refillEach(byId("forms"), forms, (form) => form.key, (form) => {
    const remove = () => desk.edit({ do: "remove_table", key: form.key });
    const head = element("div", "wd-row", element("h3", "", form.title), form.isRemovable ? linkButton("Remove", "remove", remove, `Remove ${form.title}`) : null);
    return element("div", "wd-card", head, ...formRows(desk, form));
  });
  refill(byId("addable"), status.addable, () => {
    const add = ([key, title]) => actionButton(title, key, () => desk.edit({ do: "add_table", key }), { "aria-label": `Add ${title}` });
    return [element("div", "wd-card", element("h3", "", "Add"), element("div", "wd-row", ...Object.entries(status.addable).map(add)))];
  });
}
