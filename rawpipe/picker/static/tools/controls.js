// A slider, switch, list or field for a setting, from what its stage declares.

import { clamp, setText } from "../dom.js";
import { endGesture } from "../edits.js";
import { toast } from "../messages.js";
import { make, signed } from "./elements.js";

/** @typedef {(value: Value, dragging?: boolean) => void} Setter  Null stands for the default. */
/** @typedef {{parts: HTMLElement[], show: (value: Value) => void}} Input */

/** @type {Record<string, string>} */
const TITLES = {
  strip_exif: "Strip Exif",
  hold_highlights: "Highlights",
  highlights: "Clipped areas",
  size: "Long side",
  dpi: "DPI",
};
const SLIDER_STEPS = 100;

/** @param {string} words */
export const titled = (words) => words[0].toUpperCase() + words.slice(1).replaceAll("_", " ");

/**
 * Make a row for a setting. `show` brings it up to date with a set of values.
 * @param {Control} control
 * @param {Setter} set
 */
export function rowFor(control, set) {
  const { parts, show } = inputFor(control)(control, (value, dragging) =>
    set(value === control.default ? null : value, dragging),
  );
  const title = TITLES[control.key] ?? titled(control.key);
  const help = control.kind === "switch" && control.default ? `Untick to ${control.help}` : control.help;
  const row = make("label", { className: "control", title: titled(help || title) }, make("span", {}, title), ...parts);
  row.dataset.key = control.key;
  parts[0].ariaLabel = title;
  return {
    control,
    row,
    /** @param {Settings} settings */
    show(settings) {
      row.classList.toggle("changed", (settings[control.key] ?? control.default) !== control.default);
      show(settings[control.key] ?? control.default);
    },
  };
}

/** @param {Control} control */
function inputFor({ key, kind, min, max, default: usual }) {
  if (key === "lens") return lensSwitch;
  if (kind === "switch") return toggle;
  if (kind === "choice") return list;
  return kind !== "text" && min !== null && max !== null && max > min && usual !== null ? slider : field;
}

/** @type {(control: Control, set: Setter) => Input} */
function slider(control, set) {
  const [low, high] = [Number(control.min), Number(control.max)];
  const digits = control.kind === "integer" ? 0 : Math.max(0, Math.ceil(-Math.log10((high - low) / SLIDER_STEPS)));
  const step = 10 ** -digits;
  const [min, max] = [low + (control.open_ends[0] ? step : 0), high - (control.open_ends[1] ? step : 0)];
  const input = make("input", { type: "range", min: String(min), max: String(max), step: step.toFixed(digits) });
  const text = make("span", {});
  /** @param {number} value */
  function write(value) {
    input.ariaValueText = low < 0 ? signed(value, digits) : value.toFixed(digits);
    setText(text, input.ariaValueText);
  }
  // A setting of the decoding reads the file again, so it waits until the slider is let go.
  input.addEventListener("input", () =>
    control.decodes ? write(input.valueAsNumber) : set(input.valueAsNumber, true),
  );
  input.addEventListener("change", () => {
    set(input.valueAsNumber, true);
    endGesture();
  });
  input.addEventListener("dblclick", () => set(null));
  return {
    parts: [input, text],
    show(value) {
      input.valueAsNumber = clamp(Number(value), min, max);
      write(Number(value));
    },
  };
}

/** @type {(control: Control, set: Setter) => Input} */
function toggle(_, set) {
  const input = make("input", { type: "checkbox" });
  input.addEventListener("change", () => set(input.checked));
  return { parts: [input], show: (value) => Object.assign(input, { checked: Boolean(value) }) };
}

/** @type {(control: Control, set: Setter) => Input} */
function list({ choices, default: usual }, set) {
  /** @type {Value[]} */
  const values = usual === null ? [null, ...choices] : choices;
  const input = make("select", {}, ...values.map((value) => new Option(String(value ?? "Default"))));
  input.addEventListener("change", () => set(values[input.selectedIndex]));
  return {
    parts: [input],
    show: (value) => Object.assign(input, { selectedIndex: values.indexOf(value) }),
  };
}

/** @type {(control: Control, set: Setter) => Input} */
function field({ kind, min, max, placeholder }, set) {
  const hint = placeholder.length > 1 ? placeholder.toLowerCase() : ""; // A flag's N says nothing here.
  const input = make("input", { type: kind === "text" ? "text" : "number", placeholder: hint });
  Object.assign(input, { min: min ?? "", max: max ?? "", step: kind === "integer" ? 1 : "any" });
  input.addEventListener("input", () => input.classList.add("typing"));
  input.addEventListener("change", () => {
    input.classList.remove("typing");
    if (!input.validity.valid) toast(new Error(`${input.ariaLabel}: ${input.validationMessage}`));
    else if (!input.value.trim()) set(null);
    else set(kind === "text" ? input.value.trim() : input.valueAsNumber);
  });
  return {
    parts: [input],
    show: (value) => input.matches(".typing") || Object.assign(input, { value: String(value ?? "") }),
  };
}

/** @type {(control: Control, set: Setter) => Input} */
function lensSwitch(control, set) {
  const on = toggle(control, (checked) => set(checked ? "auto" : null));
  const name = field({ ...control, placeholder: "the one that the file names" }, (text) => set(text ?? "auto"));
  name.parts[0].ariaLabel = "Name in Lensfun";
  return {
    parts: [...on.parts, ...name.parts],
    show(value) {
      const corrected = value !== null && value !== "none";
      on.show(corrected);
      name.parts[0].hidden = !corrected;
      name.show(value === "auto" ? null : value);
    },
  };
}
