// Small parts of the page, and rebuilding them without losing the reader's place.

const byId = (id) => document.getElementById(id);
const MS_PER_LETTER = 90;
let noticeTimer;
const lastFilledWith = new WeakMap();

function withAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) if (value != null) node.setAttribute(name, value);
  return node;
}

/** `key` tells a control again once it has been rebuilt. */
function actionButton(label, key, onClick, attributes = {}) {
  const node = withAttributes(element("button", "", label), { type: "button", "data-key": key, ...attributes });
  node.addEventListener("click", onClick);
  return node;
}

function linkButton(label, key, onClick, name = null) {
  return actionButton(label, key, onClick, { class: "wd-link", "aria-label": name });
}

function optionOf(value, label = value) {
  return Object.assign(element("option", "", label), { value });
}

function folded(title, key, isOpen, ...children) {
  const node = element("details", "", withAttributes(element("summary", "", title), { "data-key": `${key} summary` }), ...children);
  return Object.assign(withAttributes(node, { "data-key": key }), { open: isOpen });
}

/** Build a container's children again if their data have changed. The focus, typed text, open folds and any choice marked `data-is-draft` stay. */
function refill(container, data, build) {
  const signature = JSON.stringify(data);
  if (lastFilledWith.get(container) === signature) return;
  lastFilledWith.set(container, signature);
  const keyed = () => [...container.querySelectorAll("[data-key]")];
  const opened = new Set(keyed().filter((node) => node.open).map((node) => node.dataset.key));
  const drafts = new Map(keyed().filter((node) => node.dataset.isDraft).map((node) => [node.dataset.key, node.value]));
  const focused = container.contains(document.activeElement) ? document.activeElement : null;
  if (focused) focused.isLeaving = true;
  container.replaceChildren(...build().filter(Boolean));
  for (const node of keyed()) {
    if (opened.has(node.dataset.key)) node.open = true;
    if (drafts.has(node.dataset.key) && [...node.options].some(({ value }) => value === drafts.get(node.dataset.key))) node.value = drafts.get(node.dataset.key);
  }
  const again = focused && keyed().find((node) => node.dataset.key === focused.dataset.key);
  if (again && focused.type === "text") {
    if (focused.value !== focused.committed) again.value = focused.value;
    again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
  if (again) again.focus({ preventScroll: true });
  else if (focused) container.querySelector("input, button, select")?.focus({ preventScroll: true });
}

/** Keep one child of a container for each item, so that a change to one leaves the others alone. */
function refillEach(container, items, keyOf, build) {
  const nodes = new Map([...container.children].map((node) => [node.dataset.item, node]));
  const keys = items.map(keyOf);
  for (const [key, node] of nodes) if (!keys.includes(key)) node.remove();
  items.forEach((item, at) => {
    const node = nodes.get(keys[at]) ?? withAttributes(element("div"), { "data-item": keys[at] });
    if (container.children[at] !== node) container.insertBefore(node, container.children[at] ?? null);
    refill(node, item, () => [build(item)]);
  });
}

/** Show a notice, or none. One that is `brief` goes by itself. */
function notify(text, { brief = false } = {}) {
  clearTimeout(noticeTimer);
  if (brief) noticeTimer = setTimeout(() => notify(null), Math.max(4000, MS_PER_LETTER * text.length));
  byId("notice").hidden = !text;
  byId("notice").firstElementChild.textContent = text ?? "";
}

function offerFile(name, blob) {
  const address = URL.createObjectURL(blob);
  Object.assign(element("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

/** Switch between the side's panels, with the arrow keys too. Return a function that shows one by its id. */
function setUpTabs(onShown) {
  const tabs = [...document.querySelectorAll('[role="tab"]')];
  const show = (id) => {
    for (const tab of tabs) {
      const panel = byId(tab.getAttribute("aria-controls"));
      panel.hidden = panel.id !== id;
      Object.assign(tab, { ariaSelected: String(!panel.hidden), tabIndex: panel.hidden ? -1 : 0 });
    }
    onShown();
  };
  tabs.forEach((tab, at) => {
    tab.addEventListener("click", () => show(tab.getAttribute("aria-controls")));
    tab.addEventListener("keydown", ({ key }) => {
      const next = tabs.at((at + { ArrowRight: 1, ArrowLeft: -1 }[key]) % tabs.length);
      if (key !== "ArrowRight" && key !== "ArrowLeft") return;
      next.focus();
      next.click();
    });
  });
  return show;
}
