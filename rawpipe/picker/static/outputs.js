// Saving the recipe, copying the command, and exporting.

import { ask, session } from "./api.js";
import { byId, setText } from "./dom.js";
import { toast } from "./messages.js";
import { refreshReport } from "./report.js";
import { state, watch } from "./state.js";

const POLL_MS = 200;

/** Ask the server to write a file, and the user what to do if one is in the way. Gives null if they cancel. */
async function write(route) {
  const request = { edit: state.edit, format: state.format, file_settings: state.file };
  try {
    return await ask(route, request);
  } catch (error) {
    if (!error.conflict) throw error;
    const dialog = byId("conflict");
    byId("conflict-text").textContent = error.message;
    dialog.returnValue = "";
    dialog.showModal();
    await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
    return dialog.returnValue ? ask(route, { ...request, existing: dialog.returnValue }) : null;
  }
}

async function save() {
  const saved = await write("save");
  if (saved) toast(`Saved ${saved.path}`);
  refreshReport();
}

async function copy() {
  const { command } = await ask("command", { edit: state.edit, format: state.format, file_settings: state.file });
  await navigator.clipboard.writeText(command);
  toast("Copied the command.");
}

function showProgress({ running, done, text, failed }) {
  byId("export").ariaDisabled = String(running);
  Object.assign(byId("progress"), { hidden: !running, value: done });
  setText(byId("exported"), text);
  byId("exported").classList.toggle("problem", failed);
}

async function follow(progress) {
  while (progress) {
    showProgress(progress);
    if (!progress.running) return refreshReport();
    await new Promise((later) => setTimeout(later, POLL_MS));
    progress = await ask("export");
  }
}

async function exportPicture() {
  if (byId("export").ariaDisabled !== "true") await follow(await write("export"));
}

for (const [id, action] of Object.entries({ save, copy, export: exportPicture })) {
  byId(id).addEventListener("click", () => action().catch(toast));
}

watch(["report"], () => {
  if (!state.report) return;
  const { command, saved, recipe_file, export_file } = state.report;
  const word = (textContent) => Object.assign(document.createElement("span"), { textContent });
  byId("command").replaceChildren(...command.split(/(?<= )/).map(word));
  setText(byId("save"), saved ? "Recipe saved" : "Save recipe");
  byId("save").title = `Write ${recipe_file} (Ctrl+S)`;
  byId("export").title = `Develop at full size to ${export_file} (Ctrl+E)`;
});
follow(session.export).catch(toast); // An export goes on through a reload.
