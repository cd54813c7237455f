// Joining two tabs' changes to one frame.

/** @type {(a: unknown, b: unknown) => boolean} */
const same = (a, b) => JSON.stringify(a ?? null) === JSON.stringify(b ?? null);

/** @type {<T>(start: T, ours: T, theirs: T) => T} */
const changed = (start, ours, theirs) => (same(start, ours) ? theirs : ours);

/** @type {(whites: White[], white: White) => boolean} */
const has = (whites, white) => whites.some((other) => same(essence(other), essence(white)));

/** @param {White} white */
const essence = ({ x, y, radius, color, target }) => [x, y, color ?? radius, target];

/**
 * Make our changes since `start` to their edit. Where both changed one thing, ours is the later.
 * @type {(start: Edit, ours: Edit, theirs: Edit) => Edit}
 */
export function merged(start, ours, theirs) {
  const settings = Object.keys({ ...ours.settings, ...theirs.settings })
    .map((key) => [key, changed(start.settings[key], ours.settings[key], theirs.settings[key])])
    .filter(([, value]) => value !== undefined);
  const kept = theirs.whites.filter((white) => has(ours.whites, white) || !has(start.whites, white));
  const added = ours.whites.filter((white) => !has(start.whites, white) && !has(kept, white));
  return {
    whites: [...kept, ...added],
    wb: changed(start.wb, ours.wb, theirs.wb),
    strength: changed(start.strength, ours.strength, theirs.strength),
    exposure: changed(start.exposure, ours.exposure, theirs.exposure),
    settings: Object.fromEntries(settings),
    brush: mergedBrush(start.brush, ours.brush, theirs.brush),
  };
}

/** @type {(start: Brush | null, ours: Brush | null, theirs: Brush | null) => Brush | null} */
function mergedBrush(start, ours, theirs) {
  if (!start || !ours || !theirs) return ours;
  const done = start.strokes.length;
  const onlyAdded = same(start, { ...ours, strokes: ours.strokes.slice(0, done) });
  return onlyAdded ? { ...theirs, strokes: [...theirs.strokes, ...ours.strokes.slice(done)] } : ours;
}
