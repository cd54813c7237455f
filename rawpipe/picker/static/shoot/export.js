// Exporting the selection, or else the frame that is shown.

import { ask } from "../api.js";
import { byId, setText } from "../dom.js";
import { toast } from "../messages.js";
import { state, update, watch } from "../state.js";
import { counted, make } from "../tools/elements.js";
import { listen } from "./news.js";
import { flush } from "./saving.js";

const button = byId("export");
let listed = "";

async function start() {
  if (state.progress.running) return;
  const { chosen, wanted, format, file } = state;
  const frames = chosen.size ? state.frames.map(({ id }) => id).filter((id) => chosen.has(id)) : [wanted];
  if (!(await flush())) throw new Error("Nothing was exported, because a change could not be saved.");
  update({ progress: await ask("export", { frames, format, file_settings: file }) });
  await listen();
}

button.addEventListener("click", () => start().catch(toast));
byId("cancel").addEventListener("click", () => ask("cancel", {}).then(listen, toast));

watch(["chosen"], () =>
  setText(button, `Export ${state.chosen.size ? counted(state.chosen.size, "frame") : "this frame"}`),
);
watch(["progress"], () => {
  const { running, done, text, failed, notes } = state.progress;
  button.ariaDisabled = String(running);
  Object.assign(byId("progress"), { hidden: !running, value: done });
  byId("cancel").hidden = !running;
  setText(byId("exported"), text);
  byId("exported").classList.toggle("problem", failed);
  if (listed === notes.join("\n")) return;
  listed = notes.join("\n");
  byId("export-notes").replaceChildren(...notes.map((note) => make("li", {}, note)));
});
