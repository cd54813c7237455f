// Following what happens on the server: marks, stacks, the export, and changes from other tabs and programs.

import { ask } from "../api.js";
import { setNotes, toast } from "../messages.js";
import { state, update, watch } from "../state.js";
import { reopen } from "./opening.js";
import { adopt, flush, settledVersion } from "./saving.js";
import { indexOf } from "./selection.js";

const QUIET_MS = 1000;
const EXPORTING_MS = 300;
const AFTER_EDIT_MS = 400;

let [stamp, timer, asked] = [-1, 0, 0];

/**
 * Take a new list of frames. One that has gone into a stack is stood for by the stack.
 * @param {Frame[]} frames
 */
function relist(frames) {
  const owners = new Map(frames.flatMap((frame) => [frame, ...(frame.stack ?? [])].map(({ id }) => [id, frame])));
  const before = state.frames[indexOf(state.wanted)];
  const now = owners.get(state.wanted) ?? frames[Math.min(indexOf(state.wanted), frames.length - 1)];
  const chosen = new Set([...state.chosen].flatMap((id) => owners.get(id)?.id ?? []));
  update({ frames, chosen, wanted: now.id });
  if (now.id === before.id && JSON.stringify(now.stack) !== JSON.stringify(before.stack)) reopen();
}

/** @type {(frame: number | null, version: string | null) => Promise<void>} */
async function catchUp(frame, version) {
  const opened = await ask("open", { frame });
  if (frame !== state.frame || version !== settledVersion() || opened.version === version) return;
  adopt(opened);
  toast("This frame was changed elsewhere. Undo brings back what you had.");
}

/** Ask now, and go on asking. */
export async function listen() {
  const [number, { frame }, version] = [++asked, state, settledVersion()];
  clearTimeout(timer);
  try {
    /** @type {News} */
    const news = await ask("news", { stamp, frame });
    if (number !== asked) return;
    stamp = news.stamp;
    if (news.frames?.length) relist(news.frames);
    update({ progress: news.export, canUndoSync: news.can_undo });
    if (version !== null && version === settledVersion() && news.version !== version) await catchUp(frame, version);
    setNotes("news");
  } catch (error) {
    setNotes("news", [], /** @type {Error} */ (error));
    if (state.progress.running) update({ progress: { ...state.progress, running: false, text: "" } });
  }
  if (number === asked) listenIn(state.progress.running ? EXPORTING_MS : QUIET_MS);
}

/** @param {number} delay */
function listenIn(delay) {
  clearTimeout(timer);
  timer = setTimeout(listen, delay);
}

watch(["edit"], () => state.progress.running || listenIn(AFTER_EDIT_MS));
addEventListener("focus", () => flush().then(listen));
