// The format, the size and the other settings of the exported file.

import { session } from "../api.js";
import { byId } from "../dom.js";
import { state, update, watch } from "../state.js";
import { rowFor } from "./controls.js";
import { the } from "./elements.js";
import { withChanges } from "./settings.js";

const FORMATS = { tif: "TIFF", jpg: "JPEG", png: "PNG", exr: "OpenEXR", dng: "Linear DNG" };
const SIZES = [4096, 3000, 2048, 1600, 1080];
const OTHER = "other";

const format = the("format", HTMLSelectElement);
const size = the("size", HTMLSelectElement);

/** @param {Settings} changes */
const changeFile = (changes) => update({ file: withChanges(state.file, changes) });

/** @type {ReturnType<typeof rowFor>[]} */
let rows = [];

function showOptions() {
  rows = session.controls
    .filter(({ of_file }) => of_file)
    .sort((a, b) => Number(b.key === "size") - Number(a.key === "size"))
    .map((control) => rowFor(control, (value) => changeFile({ [control.key]: value })));
  byId("file-controls").replaceChildren(...rows.map(({ row }) => row));
  draw();
  the("file-dialog", HTMLDialogElement).showModal();
}

function draw() {
  const chosen = Number(state.file.size ?? 0);
  const sizes = [...new Set([...SIZES, chosen])].filter(Boolean).sort((a, b) => b - a);
  const options = sizes.map((pixels) => new Option(`${pixels} px`, String(pixels)));
  size.replaceChildren(new Option("Full size", "0"), ...options, new Option("Other…", OTHER));
  size.value = String(chosen);
  format.value = state.format;
  for (const { show } of rows) show(state.file);
}

format.append(...Object.entries(FORMATS).map(([name, title]) => new Option(title, name)));
format.addEventListener("change", () => update({ format: format.value }));
size.addEventListener("change", () =>
  size.value === OTHER ? showOptions() : changeFile({ size: +size.value || null }),
);
byId("file-options").addEventListener("click", showOptions);
watch(["file", "format"], draw);
