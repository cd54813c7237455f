// Giving the open frame's whites to others, and undoing that.

import { ask } from "../api.js";
import { byId, setText } from "../dom.js";
import { setNotes, toast } from "../messages.js";
import { state, watch } from "../state.js";
import { counted, shortcuts, the } from "../tools/elements.js";
import { listen } from "./news.js";
import { flush } from "./saving.js";

const PROBLEMS = 5;

const button = the("sync", HTMLButtonElement);
const dialog = the("sync-dialog", HTMLDialogElement);

/** @type {Edit | null} The edit that was synced, while that is the last thing that the user did. */
let synced = null;

/** With nothing else selected, they are all the other frames. */
function targets() {
  const others = state.frames.map(({ id }) => id).filter((id) => id !== state.wanted);
  const chosen = others.filter((id) => state.chosen.has(id));
  return chosen.length ? chosen : others;
}

/** @type {(route: string, body: object, done: string) => Promise<void>} */
async function carryOut(route, body, done) {
  await flush();
  /** @type {{changed: number, problems: string[]}} */
  const { changed, problems } = await ask(route, body);
  const more = problems.length > PROBLEMS ? [`And ${problems.length - PROBLEMS} more.`] : [];
  setNotes("sync", [...problems.slice(0, PROBLEMS), ...more]);
  await listen();
  toast(`${done} ${counted(changed, "frame")}${problems.length ? "; the panel says which were left out" : ""}.`);
}

function undo() {
  synced = null;
  carryOut("undo-sync", {}, "Undid the sync of").catch(toast);
}

button.addEventListener("click", () => {
  setText(byId("sync-title"), `Give this frame's whites to ${counted(targets().length, "other frame")}`);
  dialog.returnValue = "";
  dialog.showModal();
});

dialog.addEventListener("close", () => {
  const [{ frame, edit }, way] = [state, dialog.returnValue];
  if (!way || frame === null) return;
  const adjustments = the("sync-adjustments", HTMLInputElement).checked;
  toast("Syncing…");
  carryOut("sync", { frame, edit, to: targets(), way, adjustments }, "Synced").then(() => {
    synced = edit;
  }, toast);
});

byId("undo-sync").addEventListener("click", undo);
shortcuts({ s: () => button.click(), "ctrl+z": (event) => synced === state.edit && !event.shiftKey && undo() });

watch(["frame", "frames", "chosen", "canUndoSync"], () => {
  const { length } = targets();
  setText(button, length === state.frames.length - 1 ? "Sync to all…" : `Sync to ${counted(length, "frame")}…`);
  button.disabled = state.frame === null || !length;
  byId("undo-sync").hidden = !state.canUndoSync;
});
watch(["frame"], () => setNotes("sync"));
