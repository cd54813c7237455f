// The histogram of the picture as it is shown.

import { layers } from "../canvas.js";
import { byId } from "../dom.js";
import { blank, the } from "./elements.js";

const SAMPLES = 256; // A side.
const BINS = 128;
const INKS = ["#c04040", "#309840", "#4060d0"];

const canvas = the("histogram", HTMLCanvasElement);
/** @type {ImageBitmap | undefined} */
let counted;

/** @param {ImageBitmap} bitmap */
function countsOf(bitmap) {
  const pen = new OffscreenCanvas(SAMPLES, SAMPLES).getContext("2d", { willReadFrequently: true });
  const counts = INKS.map(() => new Uint32Array(BINS));
  if (!pen) return counts;
  pen.imageSmoothingEnabled = false; // An average would hide small highlights.
  pen.drawImage(bitmap, 0, 0, SAMPLES, SAMPLES);
  const { data } = pen.getImageData(0, 0, SAMPLES, SAMPLES);
  for (let at = 0; at < data.length; at += 4) {
    for (let channel = 0; channel < 3; channel++) counts[channel][(data[at + channel] * BINS) >> 8]++;
  }
  return counts;
}

function draw() {
  const bitmap = layers.result.overview?.bitmap;
  if (!canvas.clientWidth || !bitmap || bitmap === counted) return;
  counted = bitmap;
  const [counts, pen, width, height] = [countsOf(bitmap), blank(canvas), canvas.clientWidth, canvas.clientHeight];
  const tallest = Math.max(1, ...counts.flatMap((bins) => [...bins.slice(1, -1)]));
  pen.globalCompositeOperation = "screen";
  counts.forEach((bins, channel) => {
    pen.beginPath();
    pen.moveTo(0, height);
    for (const [bin, count] of bins.entries()) {
      pen.lineTo((bin / (BINS - 1)) * width, height * (1 - 0.94 * Math.sqrt(count / tallest)));
    }
    pen.lineTo(width, height);
    pen.fillStyle = INKS[channel];
    pen.fill();
  });
  const [black, white] = [0, BINS - 1].map(
    (bin) => (100 * Math.max(...counts.map((bins) => bins[bin]))) / SAMPLES ** 2,
  );
  canvas.title = `Histogram: ${black.toFixed(1)}% at black, ${white.toFixed(1)}% at white`;
  canvas.ariaLabel = canvas.title;
}

byId("picture").addEventListener("painted", draw);
new ResizeObserver(() => {
  counted = undefined;
  draw();
}).observe(canvas);
