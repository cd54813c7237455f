// The edit's plain settings. One at its default is left out, so that a recipe says only what was chosen.

import { change } from "../edits.js";
import { state } from "../state.js";

/**
 * Give settings with some changed. Null removes one.
 * @param {Settings} settings
 * @param {Settings} changes
 * @returns {Settings}
 */
export const withChanges = (settings, changes) =>
  Object.fromEntries(Object.entries({ ...settings, ...changes }).filter(([, value]) => value !== null));

/**
 * @param {Settings} changes
 * @param {string} [gesture] Changes that name the same one are a single undo step.
 */
export function changeSettings(changes, gesture) {
  change({ settings: withChanges(state.edit.settings, changes) }, { as: gesture });
}

/** Give the edit to show. While the crop is being chosen, that is the picture without it. */
export function shownEdit() {
  const { edit, tool } = state;
  return tool === "crop" ? { ...edit, settings: withChanges(edit.settings, { crop: null }) } : edit;
}
