// Painting the layers.

import { session } from "./api.js";
import { byId } from "./dom.js";
import { Layer } from "./layer.js";
import { state, update, watch } from "./state.js";
import { fit, shownSize, toScreen, view } from "./view.js";

const canvas = byId("picture");
const context = canvas.getContext("2d");
let [width, height] = session.size;
const WHOLE = [0, 0, width, height];

const toneOf = (edit) => JSON.stringify([edit?.exposure, edit?.settings]);

export const layers = {
  result: new Layer("result", (edit) => edit, follow),
  "as-shot": new Layer("as-shot", toneOf, refresh),
  camera: new Layer("camera", () => state.layout, refresh, { sharp: false }),
  light: new Layer("light", (edit) => ({ ...edit, exposure: 0 }), refresh, { sharp: false }),
  clipping: new Layer("clipping", (edit) => edit.settings, refresh),
  mask: new Layer("mask", (edit) => [edit.brush, state.layout], refresh, { sharp: false }),
};

const isShown = ({ name }) => state.frame !== null && (["result", state.compare, state.tool].includes(name) || state.show[name]);

let frame = 0;

const allSettled = () => state.frame !== null && Object.values(layers).every((layer) => layer.settled);

function request() {
  for (const layer of Object.values(layers)) isShown(layer) ? layer.refresh() : layer.rest();
  byId("viewer").ariaBusy = String(frame !== 0 || !allSettled());
}

function refresh() {
  frame ||= requestAnimationFrame(paint);
  request();
}

/** Take on the crop of the picture that has arrived. */
function follow() {
  const layout = layers.result.overview?.layout ?? null;
  if (String(layout?.size ?? session.size) !== String(shownSize())) fit();
  if (JSON.stringify(layout) !== JSON.stringify(state.layout)) update({ layout });
  refresh();
}

function paint() {
  frame = 0;
  [width, height] = shownSize();
  WHOLE.splice(2, 2, width, height);
  canvas.width = Math.round(state.viewport.width * devicePixelRatio);
  canvas.height = Math.round(state.viewport.height * devicePixelRatio);
  const corner = toScreen({ x: -0.5, y: -0.5 });
  context.scale(canvas.width / state.viewport.width, canvas.height / state.viewport.height);
  context.translate(corner.x, corner.y);
  context.scale(view().scale, view().scale);

  within(WHOLE, () => {
    paintDeveloped(layers.result);
    if (state.show.light) paintLight();
    if (state.compare) {
      const wipe = (state.wipe * state.viewport.width - corner.x) / view().scale;
      within([0, 0, Math.max(wipe, 0), height], () =>
        state.compare === "camera" ? paintCamera() : paintDeveloped(layers["as-shot"]),
      );
    }
    if (state.show.clipping) paintClipping();
    if (state.tool === "mask" && layers.mask.overview) draw(layers.mask.overview.bitmap, WHOLE);
  });
  byId("viewer").ariaBusy = String(!allSettled());
  canvas.dispatchEvent(new CustomEvent("painted", { detail: layers.result.overview?.edit }));
}

function within(box, draw, outside = false) {
  context.save();
  context.beginPath();
  context.rect(...box);
  if (outside) context.rect(...WHOLE);
  context.clip("evenodd");
  draw();
  context.restore();
}

function draw(bitmap, box, style = {}) {
  context.save();
  const shrunk = box[2] * view().scale * devicePixelRatio < bitmap.width / 2; // Only then is bilinear not enough.
  Object.assign(context, { imageSmoothingQuality: shrunk ? "medium" : "low" }, style);
  context.drawImage(bitmap, ...box);
  context.restore();
}

function boxOf({ left, top, right, bottom }) {
  const [across, down] = session.size.map((side, axis) => side / session.developed_size[axis]);
  return [left * across, top * down, (right - left) * across, (bottom - top) * down];
}

function paintDeveloped({ overview, detail, failed }) {
  if (!overview) return;
  if (failed) return draw(overview.bitmap, WHOLE, { globalAlpha: 0.4 });
  draw(overview.bitmap, WHOLE);
  if (toneOf(detail?.edit) !== toneOf(overview.edit)) return;
  // Until new detail arrives, the old lends its sharpness to the new overview's colour.
  draw(detail.bitmap, boxOf(detail.region), {
    globalCompositeOperation: detail.key === overview.key ? "source-over" : "luminosity",
    imageSmoothingEnabled: view().scale * devicePixelRatio < 3,
  });
}

function paintLight() {
  if (!layers.light.overview || !layers.result.overview) return;
  draw(layers.light.overview.bitmap, WHOLE);
  draw(layers.result.overview.bitmap, WHOLE, { globalCompositeOperation: "luminosity", globalAlpha: 0.3 });
}

/** The camera may have cropped or padded its JPEG to another shape, which leaves the longer side as it is. */
function paintCamera() {
  const bitmap = layers.camera.overview?.bitmap;
  if (!bitmap) return;
  const [across, down] = [width / bitmap.width, height / bitmap.height];
  const scale = bitmap.width === bitmap.height ? Math.min(across, down) : width > height ? across : down;
  const size = [bitmap.width * scale, bitmap.height * scale];
  context.clearRect(...WHOLE);
  draw(bitmap, [(width - size[0]) / 2, (height - size[1]) / 2, ...size]);
}

function paintClipping() {
  const { overview, detail } = layers.clipping;
  if (detail) draw(detail.bitmap, boxOf(detail.region), { imageSmoothingEnabled: view().scale < 1 });
  if (overview) within(detail ? boxOf(detail.region) : [0, 0, 0, 0], () => draw(overview.bitmap, WHOLE), true);
}

watch(["frame"], () => Object.values(layers).forEach((layer) => layer.clear()));
watch(["edit"], request);
watch(["view", "viewport", "compare", "wipe", "show", "frame", "tool"], refresh);
