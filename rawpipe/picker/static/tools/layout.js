// Between the whole picture, in which whites and strokes lie, and the one that is shown: corrected, turned, cropped.

const NEWTON_STEPS = 5;

/**
 * Say where a point of the shown picture lies in the whole one. Beyond its edge, the last cell of the mesh goes on.
 * @param {Layout | null} layout
 * @param {Point} point
 * @returns {Point}
 */
export function toWhole(layout, point) {
  if (!layout) return point;
  const { size, mesh } = layout;
  const cells = mesh.length - 1;
  const [across, down] = [((point.x + 0.5) / size[0]) * cells, ((point.y + 0.5) / size[1]) * cells];
  const [column, row] = [across, down].map((at) => Math.min(Math.max(Math.floor(at), 0), cells - 1));
  const [x, y] = [0, 1].map((axis) => {
    const [above, below] = [mesh[row], mesh[row + 1]].map((line) =>
      between(line[column][axis], line[column + 1][axis], across - column),
    );
    return between(above, below, down - row);
  });
  return { x, y };
}

/**
 * Say where a point of the whole picture is shown.
 * @param {Layout | null} layout
 * @param {Point} point
 * @returns {Point}
 */
export function toShown(layout, point) {
  if (!layout) return point;
  let [x, y] = layout.size.map((side) => side / 2);
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const at = toWhole(layout, { x, y });
    const [right, down, miss] = [toWhole(layout, { x: x + 1, y }), toWhole(layout, { x, y: y + 1 }), point].map(
      (other) => ({ x: other.x - at.x, y: other.y - at.y }),
    );
    const area = right.x * down.y - right.y * down.x;
    x += (miss.x * down.y - miss.y * down.x) / area;
    y += (right.x * miss.y - right.y * miss.x) / area;
  }
  return { x, y };
}

/** @type {(start: number, end: number, share: number) => number} */
const between = (start, end, share) => start + (end - start) * share;
