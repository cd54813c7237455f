// Start-up: the other modules are loaded once the session is known.

import { ask, session } from "./api.js";
import { toast } from "./messages.js";

ask("session")
  .then((answer) => Object.assign(session, answer))
  .then(() => Promise.all([import("./page.js"), import(session.shoot ? "./shoot/shoot.js" : "./outputs.js")]))
  .catch(toast);
