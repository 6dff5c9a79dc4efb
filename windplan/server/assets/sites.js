// The list of sites, and the card of the one that is selected.

const MOST_LISTED_SITES = 150;
const STATUS_WORDS = { built: "Built", rejected: "Not built", excluded: "Excluded", unreachable: "Out of reach", candidate: "Candidate" };

function statusWords(site, { forbid, move, add }) {
  const status = forbid.includes(site.id) ? "Forbidden" : (STATUS_WORDS[site.status] ?? site.status);
  return Object.hasOwn(add, site.id) ? `${status}, added` : Object.hasOwn(move, site.id) ? `${status}, moved` : status;
}

/** Return the buttons that require and forbid a site. To press one again frees it. */
function statusButtons(desk, id, whatIfs) {
  return ["require", "forbid"].map((verb) => {
    const isOn = whatIfs[verb].includes(id);
    const label = capitalised(verb);
    return actionButton(label, `${verb} ${id}`, () => desk.edit({ do: isOn ? "free" : verb, site: id }), { "aria-pressed": isOn, "aria-label": `${label} ${id}` });
  });
}

function showSiteList(desk, { whatIfs }) {
  const wanted = byId("site-filter").value.trim().toLowerCase();
  const matching = desk.scene.sites.filter((site) => site.id.toLowerCase().includes(wanted));
  // Of a long list, those that matter come first.
  const matters = (site) => site.status === "built" || whatIfs.forbid.includes(site.id);
  if (matching.length > MOST_LISTED_SITES) matching.sort((a, b) => matters(b) - matters(a));
  const listed = matching.slice(0, MOST_LISTED_SITES).map((site) => [site.id, statusWords(site, whatIfs)]);
  refill(byId("sites"), [listed, matching.length, whatIfs], () => [
    ...listed.map(([id, words]) =>
      element("div", "wd-site", linkButton(id, `site ${id}`, () => desk.tools.select(id, { reveal: true })), element("span", "wd-note", words), ...statusButtons(desk, id, whatIfs)),
    ),
    element("p", "wd-note", matching.length > listed.length ? `${figure(matching.length - listed.length)} more. Type part of a name to find one.` : listed.length ? "" : "No sites."),
  ]);
}

function showSelected(desk, { whatIfs }) {
  const site = desk.tools.selected;
  refill(byId("selected"), site && [site.id, site.status, site.reason, site.points, whatIfs], () => (site ? [selectedCard(desk, site, whatIfs)] : []));
}

function selectedCard(desk, site, whatIfs) {
  const { id } = site;
  const { lat, lng } = site.points[0].wrap();
  const putBack = Object.hasOwn(whatIfs.add, id) ? "Remove" : Object.hasOwn(whatIfs.move, id) ? "Put back" : null;
  const moveTo = (text) => {
    const place = text.trim().split(/[,;\s]+/).map(Number);
    if (place.length === 2 && place.every(Number.isFinite) && text.trim()) desk.edit({ do: "move", site: id, place });
    else notify("Give the latitude and the longitude in degrees, with decimal points, as in -34.21, -55.1.");
  };
  const place = { name: "latitude, longitude", label: "Lat, lon", kind: "text", value: `${lat.toFixed(6)}, ${lng.toFixed(6)}` };
  return element(
    "div", "wd-card",
    element("div", "wd-row", element("h3", "", id), element("span", "wd-note", statusWords(site, whatIfs)), linkButton("✕", "close", () => desk.tools.select(null), "Close")),
    element("p", "wd-note", whatIfs.forbid.includes(id) ? "" : (site.reason ?? "")),
    element(
      "div", "wd-row", ...statusButtons(desk, id, whatIfs),
      actionButton("Move", "move", () => desk.tools.choose("move"), { "aria-label": `Move ${id}` }),
      putBack && actionButton(putBack, "put back", () => desk.edit({ do: "put_back", site: id })),
    ),
    fieldRow(place, "place", { commit: moveTo }),
  );
}
