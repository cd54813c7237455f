// The whites on the picture: moving and resizing them.

import { arrow, byId, drag, fill, placeAt, setText } from "./dom.js";
import { changeWhite, endGesture } from "./edits.js";
import { readingOf } from "./report.js";
import { state, update, watch } from "./state.js";
import { reveal, screenOf, stepped, view } from "./view.js";

const TAG_ROOM = 44;

function prepare(marker, index) {
  marker.addEventListener("focus", () => {
    update({ selected: index });
    if (marker.matches(":focus-visible")) reveal(state.edit.whites[index]);
  });
  marker.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    const { x, y, radius } = state.edit.whites[index];
    const { scale } = view();
    const moved = (dx, dy) => stepped({ x, y }, dx / scale, dy / scale);
    const resized = (dx, dy) => ({ radius: radius + (dx + dy) / 2 / scale });
    const changes = down.target.matches(".handle") ? resized : moved;
    update({ selected: index });
    drag(down, (dx, dy) => changeWhite(index, changes(dx, dy), "drag"), endGesture);
  });
  marker.addEventListener("keydown", (event) => {
    const direction = arrow(event);
    if (!direction) return;
    event.preventDefault();
    const { x, y } = state.edit.whites[index];
    const step = Math.max(1, Math.round(1 / view().scale));
    changeWhite(index, stepped({ x, y }, direction[0] * step, direction[1] * step), "nudge");
    reveal(state.edit.whites[index]);
  });
  marker.addEventListener("keyup", endGesture);
}

function draw() {
  const { whites } = state.edit;
  byId("markers").hidden = !state.show.markers || state.tool !== "whites";
  fill(byId("markers"), whites.length, "marker", prepare).forEach((marker, index) => {
    const [white, reading] = [whites[index], readingOf(index)];
    const word = reading?.problem ? reading.verdict : reading ? `${Math.round(reading.kelvin)} K` : "";
    const point = screenOf(white);
    placeAt(marker, point);
    marker.classList.toggle("near-top", point.y < TAG_ROOM);
    marker.classList.toggle("near-left", point.x < TAG_ROOM);
    marker.classList.toggle("near-right", point.x > state.viewport.width - TAG_ROOM);
    marker.style.setProperty("--side", `${white.color ? 0 : (2 * white.radius + 1) * view().scale}px`);
    marker.classList.toggle("selected", index === state.selected);
    marker.classList.toggle("stated", Boolean(white.color));
    marker.classList.toggle("unusable", Boolean(reading?.problem));
    marker.ariaLabel = `White ${index + 1} at ${Math.round(white.x)}, ${Math.round(white.y)}: ${word}`;
    setText(marker.querySelector(".tag"), word ? `${index + 1} · ${word}` : `${index + 1}`);
  });
}

watch(["edit", "report", "selected", "view", "viewport", "show", "layout", "tool"], draw);
