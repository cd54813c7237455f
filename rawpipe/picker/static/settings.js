// The method, strength and exposure.

import { session } from "./api.js";
import { byId, setText } from "./dom.js";
import { change, endGesture } from "./edits.js";
import { state, watch } from "./state.js";

const method = byId("method");
const byCount = new Option("Default", "");
method.append(byCount, ...session.methods.map(({ name }) => new Option(name, name)));
method.addEventListener("change", () => change({ wb: method.value || null }));

for (const [name, neutral] of [["strength", 1], ["exposure", 0]]) {
  const slider = byId(name);
  slider.addEventListener("input", () => change({ [name]: slider.valueAsNumber }, { as: name }));
  slider.addEventListener("change", endGesture);
  slider.addEventListener("dblclick", () => change({ [name]: neutral }));
  slider.title = "Double-click to reset";
}

function draw() {
  const { wb, strength, exposure } = state.edit;
  const used = session.methods.find(({ name }) => name === state.report?.method);
  for (const option of method.options) option.hidden = Boolean(session.unusable_methods?.includes(option.value));
  method.value = wb ?? "";
  setText(byCount, state.report ? `Default (${state.report.default_method})` : "Default");
  setText(byId("method-summary"), used?.summary ?? "");
  byId("strength").disabled = !used?.has_strength;
  byId("strength").value = strength;
  byId("exposure").value = exposure;
  byId("strength").ariaValueText = byId("strength-value").textContent = `${Math.round(strength * 100)}%`;
  const stops = `${exposure < 0 ? "−" : "+"}${Math.abs(exposure).toFixed(2)} EV`;
  byId("exposure").ariaValueText = byId("exposure-value").textContent = stops;
}

watch(["edit", "report"], draw);
