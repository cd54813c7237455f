// The keyboard's stand-in for the pointer.

import { session } from "./api.js";
import { arrow, byId, clamp, placeAt } from "./dom.js";
import { addWhite } from "./edits.js";
import { showPlace } from "./pointer.js";
import { state, watch } from "./state.js";
import { toShown } from "./tools/layout.js";
import { pixelAt, reveal, screenOf, stepped, view } from "./view.js";

const STEP = 6; // Screen pixels.
const viewer = byId("viewer");
let cross = centre();

function centre() {
  return pixelAt({ x: state.viewport.width / 2, y: state.viewport.height / 2 });
}

function draw() {
  const { x, y } = screenOf(cross);
  if (x < 0 || y < 0 || x > state.viewport.width || y > state.viewport.height) cross = centre();
  placeAt(byId("cross"), screenOf(cross));
}

/** Give the point that the keyboard is working at: the cross if it shows, else the selected white. */
export function pointOfInterest() {
  const pixel = viewer.matches(".keyboard:focus") ? cross : state.edit.whites[state.selected];
  return pixel && toShown(state.layout, pixel);
}

viewer.addEventListener("keydown", (event) => {
  const direction = arrow(event);
  if (event.target !== viewer || !(direction || event.key === "Enter" || event.key === " ")) return;
  event.preventDefault();
  if (direction) {
    const step = Math.max(1, Math.round(STEP / view().scale));
    const { x, y } = stepped(cross, direction[0] * step, direction[1] * step);
    cross = { x: clamp(x, 0, session.size[0] - 1), y: clamp(y, 0, session.size[1] - 1) };
    reveal(cross);
    draw();
    showPlace(cross);
  } else if (viewer.matches(".keyboard") && !event.repeat) {
    addWhite(cross);
  }
  viewer.classList.add("keyboard");
});

addEventListener("keydown", ({ key }) => ["Tab", "Escape"].includes(key) && viewer.classList.add("keyboard"));
addEventListener("pointerdown", () => viewer.classList.remove("keyboard"), { capture: true });
watch(["view", "viewport", "layout", "frame"], draw);
