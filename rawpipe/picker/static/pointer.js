// The pointer on the picture: a click adds a white, a drag pans, and the wheel or a pinch zooms.

import { session } from "./api.js";
import { byId } from "./dom.js";
import { addWhite } from "./edits.js";
import { onPicture, pan, pixelAt, pointOf, toPicture, zoom } from "./view.js";

const CLICK_SLACK = 4; // A hand that moves fewer pixels than this meant a click.
const viewer = byId("viewer");
const pointers = new Map();
let click = null;

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

viewer.addEventListener("pointerdown", (event) => {
  if (event.button > 1) return;
  viewer.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, pointOf(event));
  click = event.button === 0 && pointers.size === 1 ? pointOf(event) : null;
});

viewer.addEventListener("pointermove", (event) => {
  const [before, now] = [pointers.get(event.pointerId), pointOf(event)];
  showPlace(pixelAt(now));
  if (!before || (click && distance(click, now) < CLICK_SLACK)) return;
  click = null;
  viewer.classList.add("panning");
  pointers.set(event.pointerId, now);
  const other = [...pointers.values()].find((point) => point !== now);
  if (other) zoom(distance(now, other) / Math.max(distance(before, other), 1), toPicture(other));
  else pan(now.x - before.x, now.y - before.y);
});

for (const type of ["pointerup", "pointercancel"]) {
  viewer.addEventListener(type, (event) => {
    if (pointers.delete(event.pointerId) && click && type === "pointerup" && onPicture(click)) addWhite(pixelAt(click));
    click = null;
    viewer.classList.remove("panning");
  });
}

viewer.addEventListener("pointerleave", () => (byId("place").textContent = ""));

viewer.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 33);
    const perDoubling = event.ctrlKey ? 100 : 300; // A touchpad's pinch arrives as Ctrl and small steps.
    zoom(2 ** (-pixels / perDoubling), toPicture(pointOf(event)));
  },
  { passive: false },
);

export function showPlace({ x, y }) {
  const inside = x >= 0 && y >= 0 && x < session.size[0] && y < session.size[1];
  byId("place").textContent = inside ? `${x}, ${y}` : "";
}
