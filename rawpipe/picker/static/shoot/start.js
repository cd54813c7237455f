// What the page knows of a folder at the start. The address names the frame, so that a reload comes back to it.

import { session } from "../api.js";
import { state, update, watch } from "../state.js";

const { frames, export: progress, can_undo } = session.shoot;
const named = frames.find(({ id }) => location.hash === `#${id + 1}`);

document.body.classList.add("shoot");
update({ frames, wanted: (named ?? frames[0]).id, chosen: new Set(), progress, canUndoSync: can_undo });
watch(["frame"], () => state.frame === null || history.replaceState(null, "", `#${state.frame + 1}`));
