// Small helpers for the document. Text only ever enters it through `textContent`.

export const byId = (id) => document.getElementById(id);

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Give `parent` exactly `count` children. Those that stay are kept, and so is their focus. */
export function fill(parent, count, templateId, prepare) {
  while (parent.children.length > count) parent.lastElementChild.remove();
  while (parent.children.length < count) {
    const child = byId(templateId).content.firstElementChild.cloneNode(true);
    prepare(child, parent.children.length);
    parent.append(child);
  }
  return [...parent.children];
}

/** Set text only if it differs, so that a screen reader does not repeat it and a selection survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function placeAt(element, { x, y }) {
  element.style.left = `${x}px`;
  element.style.top = `${y}px`;
}

/** Follow the pointer from a `pointerdown` until it is let go, calling `move` with the distance from the start. */
export function drag(down, move, end = () => {}) {
  const element = down.currentTarget;
  const finished = new AbortController();
  const listen = (type, listener) => element.addEventListener(type, listener, { signal: finished.signal });
  let moved = false;
  down.stopPropagation();
  element.setPointerCapture(down.pointerId);
  listen("pointermove", (event) => {
    const [dx, dy] = [event.clientX - down.clientX, event.clientY - down.clientY];
    moved ||= Math.hypot(dx, dy) > 2;
    if (moved) move(dx, dy);
  });
  listen("lostpointercapture", () => {
    finished.abort();
    end();
  });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Give an arrow key's direction, ten times as long with Shift, or nothing for another key. */
export function arrow(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return undefined;
  return ARROWS[event.key]?.map((step) => step * (event.shiftKey ? 10 : 1));
}
