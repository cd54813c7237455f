// Fetching the strip's pictures, a few at a time, so that the frame that is being edited never waits for them.

import { call } from "../api.js";
import { penOf } from "../tools/elements.js";

const AT_ONCE = 2;

/** @type {WeakSet<HTMLCanvasElement>} */
const asked = new WeakSet();
/** @type {[number, HTMLCanvasElement][]} */
let waiting = [];
let running = 0;

/**
 * Give a frame's embedded preview, or null if there is none to be had.
 * @type {(frame: number, large: boolean) => Promise<ImageBitmap | null>}
 */
export const previewOf = (frame, large) =>
  call("thumbnail", { frame, large })
    .then(async (response) => createImageBitmap(await response.blob()))
    .catch(() => null); // The server marks a frame that it cannot read.

/**
 * Put a picture on a canvas, and let go of it.
 * @type {(canvas: HTMLCanvasElement, bitmap: ImageBitmap) => void}
 */
export function present(canvas, bitmap) {
  Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  penOf(canvas).drawImage(bitmap, 0, 0);
  bitmap.close();
}

/**
 * Fill these canvases, and no longer any that were waiting.
 * @param {Map<number, HTMLCanvasElement>} canvases
 */
export function loadThumbnails(canvases) {
  waiting = [...canvases].filter(([, canvas]) => !asked.has(canvas));
  while (running < AT_ONCE && waiting.length) work();
}

async function work() {
  running++;
  for (let next = waiting.shift(); next; next = waiting.shift()) {
    const [id, canvas] = next;
    asked.add(canvas);
    const bitmap = await previewOf(id, false);
    if (bitmap) present(canvas, bitmap);
    canvas.classList.add("loaded");
  }
  running--;
}
