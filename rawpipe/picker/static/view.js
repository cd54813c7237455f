// Zoom and pan: the mapping between the viewer's CSS pixels and the photograph's pixels.
// Pixel 0,0 is the centre of the top left pixel, so the picture's corner is at -0.5,-0.5.

import { session } from "./api.js";
import { byId, clamp } from "./dom.js";
import { state, update } from "./state.js";
import { toShown, toWhole } from "./tools/layout.js";

const MARGIN = 24;
const MAX_SCALE = 32;

/** The view is of the picture as it is cropped. Whites lie in the whole one. */
export const shownSize = () => state.layout?.size ?? session.size;

function fitted() {
  const [width, height] = shownSize();
  const room = (side) => Math.max(side - 2 * MARGIN, 1);
  const scale = Math.min(room(state.viewport.width) / width, room(state.viewport.height) / height);
  return { scale, x: (width - 1) / 2, y: (height - 1) / 2 };
}

/** Give the CSS pixels per picture pixel, and the point of the picture at the viewer's centre. */
export const view = () => state.view ?? fitted();

export function toScreen(point) {
  const { scale, x, y } = view();
  return { x: (point.x - x) * scale + state.viewport.width / 2, y: (point.y - y) * scale + state.viewport.height / 2 };
}

export function toPicture(point) {
  const { scale, x, y } = view();
  return { x: (point.x - state.viewport.width / 2) / scale + x, y: (point.y - state.viewport.height / 2) / scale + y };
}

export function pixelAt(point) {
  const { x, y } = toWhole(state.layout, toPicture(point));
  return { x: Math.round(x), y: Math.round(y) };
}

/** Give the place on the screen of a pixel of the whole picture. */
export const screenOf = (pixel) => toScreen(toShown(state.layout, pixel));

/** Give the pixel of the whole picture that is shown this many pixels from another. */
export function stepped(pixel, dx, dy) {
  const shown = toShown(state.layout, pixel);
  const { x, y } = toWhole(state.layout, { x: shown.x + dx, y: shown.y + dy });
  return { x: Math.round(x), y: Math.round(y) };
}

export function onPicture(point) {
  const { x, y } = toPicture(point);
  return [x, y].every((at, axis) => at >= -0.5 && at < shownSize()[axis] - 0.5);
}

/** Give a pointer event's place in the viewer. */
export function pointOf(event) {
  const { left, top } = byId("viewer").getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

function look(scale, x, y) {
  const [width, height] = shownSize();
  update({ view: { scale, x: clamp(x, 0, width - 1), y: clamp(y, 0, height - 1) } });
}

export const fit = () => update({ view: null });

export function pan(dx, dy) {
  const { scale, x, y } = view();
  look(scale, x - dx / scale, y - dy / scale);
}

/** Zoom by a factor, keeping a point of the picture where it is on the screen. */
export function zoom(factor, anchor = view()) {
  const { scale, x, y } = view();
  const wanted = Math.min(scale * factor, MAX_SCALE);
  const smallest = Math.min(fitted().scale, 1 / devicePixelRatio);
  if (wanted < smallest * 1.001 && smallest === fitted().scale) return fit();
  const shrink = scale / Math.max(wanted, smallest);
  look(scale / shrink, anchor.x + (x - anchor.x) * shrink, anchor.y + (y - anchor.y) * shrink);
}

export const actualPixels = (anchor) => zoom(1 / devicePixelRatio / view().scale, anchor);

/** Pan just enough to bring a point of the picture into sight. */
export function reveal(point) {
  const { x, y } = screenOf(point);
  const beyond = (value, side) => clamp(value, 2 * MARGIN, side - 2 * MARGIN) - value;
  const [dx, dy] = [beyond(x, state.viewport.width), beyond(y, state.viewport.height)];
  if (state.view && (dx || dy)) pan(dx, dy);
}

function measure() {
  const { width, height } = byId("viewer").getBoundingClientRect();
  update({ viewport: { width, height } });
}

measure();
new ResizeObserver(measure).observe(byId("viewer"));
