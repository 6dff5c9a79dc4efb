// Lays a page out for paper. A map cannot follow a print style by itself: it must be sized and drawn before printing.

const PAPER_CLASS = "wp-paper"; // As in map.css.

function isOnPaper() {
  return document.documentElement.classList.contains(PAPER_CLASS);
}

/** Print what the reader has moved to, or else `wholeBounds()`. `rearrange` returns a function that undoes it. */
function printWhole(sheets, { wholeBounds, isMoved, rearrange }) {
  const [{ map }] = sheets;
  const resize = (forPaper) => {
    document.documentElement.classList.toggle(PAPER_CLASS, forPaper);
    for (const sheet of sheets) sheet.map.invalidateSize({ animate: false });
  };
  let restore = null;
  window.addEventListener("beforeprint", () => {
    if (restore) return;
    const [centre, zoom] = [map.getCenter(), map.getZoom()];
    const fit = isMoved() ? [map.getBounds(), { padding: [0, 0] }] : [wholeBounds(), { padding: [28, 28], maxZoom: 16 }];
    resize(true);
    const undo = rearrange();
    map.fitBounds(fit[0], { ...fit[1], animate: false });
    for (const sheet of sheets) sheet.paintNow();
    restore = () => {
      undo();
      resize(false);
      map.setView(centre, zoom, { animate: false });
    };
  });
  window.addEventListener("afterprint", () => {
    restore?.();
    restore = null;
  });
}

/** Put the panel's header above the map and the rest below it. Return a function that puts them back. */
function panelAroundMap(panel, map) {
  const [header, details] = ["header", "details"].map((tag) => panel.node.querySelector(tag));
  const [above, wasOpen] = [element("div", "wp-panel", header), details.open];
  map.getContainer().before(above);
  map.getContainer().after(panel.node);
  details.open = true;
  return () => {
    details.open = wasOpen;
    panel.node.prepend(header);
    above.remove();
    map.getContainer().append(panel.node);
  };
}

/** Shrink a node until it fits its parent's width. Return a function that undoes it. */
function shrinkToFit(node) {
  node.style.zoom = Math.min(1, node.parentElement.clientWidth / (node.scrollWidth + 1));
  return () => (node.style.zoom = "");
}

/** Open the folded boxes that a selector finds. Return a function that folds them again. */
function unfold(selector) {
  const folded = [...document.querySelectorAll(selector)].filter((box) => !box.open);
  for (const box of folded) box.open = true;
  return () => folded.forEach((box) => (box.open = false));
}
