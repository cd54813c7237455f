// Saving each change as it is made.

import { call } from "../api.js";
import { byId, setText } from "../dom.js";
import { change } from "../edits.js";
import { setNotes, toast } from "../messages.js";
import { state, update, watch } from "../state.js";
import { merged } from "./merge.js";

const PAUSE_MS = 150; // Between two saves, so that a drag leaves the server to the pictures.
const KEEPALIVE_BYTES = 30_000; // A request outlives its page only if it is small.
const TAB = crypto.randomUUID();

/**
 * A frame's edit as the page wants it and as its file has it, and that file's version.
 * @typedef {{frame: number, wanted: Edit, saved: Edit, version: string, error?: Error}} Work
 */

/** @type {Work | null} */
let open = null;
/** @type {Set<Work>} Those with changes that are not in their file. */
const unsaved = new Set();
/** @type {Promise<void> | null} */
let saving = null;
let revision = 0;

/**
 * Save changes to this frame from now on.
 * @type {(frame: number, opened: Opened) => Edit} Gives the edit to show, which has any changes that failed to save.
 */
export function track(frame, { edit, version }) {
  open = [...unsaved].find((work) => work.frame === frame) ?? { frame, wanted: edit, saved: edit, version };
  return open.wanted;
}

/** Give the version of the open frame's file, or null while the page is ahead of it. */
export const settledVersion = () => (open && open.frame === state.frame && !unsaved.has(open) ? open.version : null);

/** Save what is waiting, or failed before. Gives whether every change is now in its file. */
export async function flush() {
  for (const work of unsaved) work.error = undefined;
  if (unsaved.size) saving ??= saveAll();
  await saving;
  return !unsaved.size;
}

/** @param {Work} work */
async function send({ frame, wanted, version }) {
  const body = { frame, edit: wanted, version, tab: TAB, revision: ++revision };
  return (await call("keep", body, { keepalive: JSON.stringify(body).length < KEEPALIVE_BYTES })).json();
}

/** @param {Work} work */
async function save(work) {
  const { wanted } = work;
  const { version, overtaken_by: theirs } = await send(work);
  if (!theirs) return Object.assign(work, { saved: wanted, version });
  work.wanted = merged(work.saved, work.wanted, theirs.edit);
  Object.assign(work, { saved: theirs.edit, version: theirs.version });
  if (work.frame !== state.frame) return work;
  change(work.wanted, { selected: null });
  work.wanted = state.edit;
  toast("This frame was also changed elsewhere. It now has both changes.");
  return work;
}

async function saveAll() {
  const next = () => [...unsaved].find(({ error }) => !error);
  for (let work = next(); work; work = next()) {
    await save(work).catch((error) => Object.assign(work, { error }));
    if (work.wanted === work.saved) unsaved.delete(work);
    else if (!work.error) await new Promise((later) => setTimeout(later, PAUSE_MS));
  }
  saving = null;
  show();
}

function show() {
  const failed = [...unsaved].find(({ error }) => error);
  const name = state.frames.find(({ id }) => id === failed?.frame)?.name;
  setText(byId("kept"), failed ? "Not saved" : unsaved.size ? "Saving…" : open?.version ? "Saved" : "");
  byId("kept").classList.toggle("problem", Boolean(failed));
  setNotes("saving", [], failed && new Error(`The last change to ${name} is not saved: ${failed.error?.message}`));
}

/**
 * Show what another tab or program made of the open frame. What the page had is one undo away.
 * @param {Opened} opened
 */
export function adopt(opened) {
  if (state.frame === null) return;
  const edit = track(state.frame, opened);
  update({ edit, past: [...state.past, state.edit], future: [], selected: null });
}

watch(["edit", "frame"], () => {
  if (open && open.frame === state.frame && open.wanted !== state.edit) {
    Object.assign(open, { wanted: state.edit, error: undefined });
    unsaved.add(open);
    saving ??= saveAll();
  }
  show();
});

addEventListener("pagehide", () => {
  for (const work of unsaved) send(work).catch(() => {});
});
addEventListener("beforeunload", (event) => [...unsaved].some(({ error }) => error) && event.preventDefault());
