// The keyboard's stand-in for the pointer.

import { session } from "./api.js";
import { arrow, byId, clamp, placeAt } from "./dom.js";
import { addWhite } from "./edits.js";
import { showPlace } from "./pointer.js";
import { state, watch } from "./state.js";
import { reveal, toScreen, view } from "./view.js";

const STEP = 6; // Screen pixels.
const viewer = byId("viewer");
let cross = centre();

function centre() {
  return { x: Math.round(view().x), y: Math.round(view().y) };
}

function draw() {
  const { x, y } = toScreen(cross);
  if (x < 0 || y < 0 || x > state.viewport.width || y > state.viewport.height) cross = centre();
  placeAt(byId("cross"), toScreen(cross));
}

/** Give the point that the keyboard is working at: the cross if it shows, else the selected white. */
export const pointOfInterest = () => (viewer.matches(".keyboard:focus") ? cross : state.edit.whites[state.selected]);

viewer.addEventListener("keydown", (event) => {
  const direction = arrow(event);
  if (event.target !== viewer || !(direction || event.key === "Enter" || event.key === " ")) return;
  event.preventDefault();
  if (direction) {
    const step = Math.max(1, Math.round(STEP / view().scale));
    const [x, y] = [cross.x, cross.y].map((at, axis) => clamp(at + direction[axis] * step, 0, session.size[axis] - 1));
    cross = { x, y };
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
watch(["view", "viewport"], draw);
