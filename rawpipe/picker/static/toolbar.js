// What is shown: the wipe, the overlays and the zoom.

import { session } from "./api.js";
import { pointOfInterest } from "./cross.js";
import { arrow, byId, clamp, drag } from "./dom.js";
import { state, update, watch } from "./state.js";
import { actualPixels, fit, view, zoom } from "./view.js";

const wipe = byId("wipe");
const comparisons = document.querySelectorAll("[data-layer]");
const overlays = document.querySelectorAll("[data-show]");

for (const button of comparisons) {
  const { layer } = button.dataset;
  button.addEventListener("click", () => update({ compare: state.compare === layer ? null : layer }));
  if (layer !== "camera") continue;
  const { title } = button;
  watch(["frame"], () => {
    const disabled = !session.has_camera_jpeg;
    Object.assign(button, { disabled, title: disabled ? "This file holds no picture from the camera" : title });
  });
}

for (const button of overlays) {
  const { show } = button.dataset;
  button.addEventListener("click", () => update({ show: { ...state.show, [show]: !state.show[show] } }));
}

const moveWipe = (share) => update({ wipe: clamp(share, 0.01, 0.99) });

wipe.addEventListener("pointerdown", (down) => {
  const start = state.wipe;
  drag(down, (dx) => moveWipe(start + dx / state.viewport.width));
});
wipe.addEventListener("keydown", (event) => {
  const step = { Home: -100, End: 100 }[event.key] ?? arrow(event)?.[0];
  if (step) moveWipe(state.wipe + step / 100);
});

byId("zoom-in").addEventListener("click", () => zoom(1.5, pointOfInterest()));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.5, pointOfInterest()));
byId("actual").addEventListener("click", () => actualPixels(pointOfInterest()));
byId("fit").addEventListener("click", fit);

watch(["compare", "wipe", "show"], () => {
  for (const button of comparisons) button.ariaPressed = String(button.dataset.layer === state.compare);
  for (const button of overlays) button.ariaPressed = String(state.show[button.dataset.show]);
  wipe.hidden = !state.compare;
  wipe.style.left = `${state.wipe * 100}%`;
  wipe.ariaValueNow = Math.round(state.wipe * 100);
  byId("wipe-label").textContent = document.querySelector("[data-layer][aria-pressed=true]")?.textContent;
  byId("legend").hidden = !state.show.light && !state.show.clipping;
  byId("light-legend").hidden = !state.show.light;
  for (const key of document.querySelectorAll(".clipping-legend")) key.hidden = !state.show.clipping;
});

watch(["view", "viewport", "layout", "frame"], () => (byId("zoom").textContent = `${Math.round(view().scale * devicePixelRatio * 100)}%`));
