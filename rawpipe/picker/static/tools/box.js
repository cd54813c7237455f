// The crop's box, as shares of the turned picture's width and height.

import { clamp } from "../dom.js";

/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */

const SMALLEST = 0.03;

/** @type {Box} */
export const ALL = { left: 0, top: 0, right: 1, bottom: 1 };

/**
 * Read the `crop` setting for a picture of this size.
 * @type {(crop: string, size: number[]) => Box}
 */
export function parsed(crop, size) {
  const shape = crop.split(":").map(Number);
  if (shape.length === 2) return shaped(ALL, (shape[0] / shape[1]) * (size[1] / size[0]));
  const shares = crop.split(",").map((part, at) => Number.parseFloat(part) / (part.includes("%") ? 100 : size[at % 2]));
  if (shares.length !== 4) return ALL;
  const [left, top, width, height] = shares;
  return { left, top, right: Math.min(left + width, 1), bottom: Math.min(top + height, 1) };
}

/** @param {Box} box */
export function spelled({ left, top, right, bottom }) {
  const text = [left, top, right - left, bottom - top].map((share) => `${Number((100 * share).toFixed(3))}%`).join();
  return text === "0%,0%,100%,100%" ? null : text;
}

/**
 * Give the largest box in the middle of another whose width over its height, as shares, is `ratio`.
 * @type {(box: Box, ratio: number) => Box}
 */
export function shaped({ left, top, right, bottom }, ratio) {
  const width = Math.min(right - left, (bottom - top) * ratio);
  const [across, down] = [(right - left - width) / 2, (bottom - top - width / ratio) / 2];
  return { left: left + across, top: top + down, right: right - across, bottom: bottom - down };
}

/** @type {(box: Box, dx: number, dy: number) => Box} */
export function moved({ left, top, right, bottom }, dx, dy) {
  const [across, down] = [clamp(dx, -left, 1 - right), clamp(dy, -top, 1 - bottom)];
  return { left: left + across, top: top + down, right: right + across, bottom: bottom + down };
}

/**
 * Drag edges, named by the points of the compass. The opposite ones stay, and a `ratio` keeps the shape.
 * @type {(box: Box, edges: string, dx: number, dy: number, ratio: number | null) => Box}
 */
export function resized(box, edges, dx, dy, ratio) {
  const across = span(box.left, box.right, edges.includes("w"), edges.includes("e"), dx);
  const down = span(box.top, box.bottom, edges.includes("n"), edges.includes("s"), dy);
  let [width, height] = [across.length, down.length];
  if (ratio) {
    const wanted = Math.max(/[we]/.test(edges) ? width : 0, /[ns]/.test(edges) ? height * ratio : 0);
    width = Math.min(wanted, across.room, down.room * ratio);
    height = width / ratio;
  }
  const [left, top] = [across.start(width), down.start(height)];
  return { left, top, right: left + width, bottom: top + height };
}

/**
 * Follow a drag along one axis: the length that it asks for, the most there is room for, and where a length starts.
 * @param {number} low
 * @param {number} high
 * @param {boolean} lowMoves
 * @param {boolean} highMoves
 * @param {number} distance
 */
function span(low, high, lowMoves, highMoves, distance) {
  const room = lowMoves ? high : highMoves ? 1 - low : 1;
  return {
    room,
    length: clamp(high - low + (lowMoves ? -distance : highMoves ? distance : 0), SMALLEST, room),
    /** @param {number} length */
    start: (length) => clamp(lowMoves ? high - length : highMoves ? low : (low + high - length) / 2, 0, 1 - length),
  };
}

/**
 * Follow the picture through a quarter turn.
 * @type {(box: Box, clockwise: boolean) => Box}
 */
export const turned = ({ left, top, right, bottom }, clockwise) =>
  clockwise
    ? { left: 1 - bottom, top: left, right: 1 - top, bottom: right }
    : { left: top, top: 1 - right, right: bottom, bottom: 1 - left };
