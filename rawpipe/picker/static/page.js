// The page: its header, and the modules that each run one part of it.

import "./canvas.js";
import "./keys.js";
import "./markers.js";
import "./pointer.js";
import "./settings.js";
import "./toolbar.js";
import "./tools/tabs.js";
import "./whites.js";
import { session } from "./api.js";
import { byId } from "./dom.js";
import { redo, undo } from "./edits.js";
import { state, watch } from "./state.js";

watch(["frame"], () => {
  document.title = `${session.name} · rawpipe`;
  byId("name").textContent = session.name;
  byId("details").textContent = session.details.join("  ·  ");
});
byId("undo").addEventListener("click", undo);
byId("redo").addEventListener("click", redo);
byId("show-keys").addEventListener("click", () => byId("keys").showModal());
byId("viewer").focus();

watch(["past", "future"], () => {
  byId("undo").disabled = !state.past.length;
  byId("redo").disabled = !state.future.length;
});
