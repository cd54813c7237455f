// Keeping up with changes that come faster than their answers.

const OVERDUE_MS = 700;

/**
 * Make a function that takes requests at any rate. `work` runs on one at a time and skips to the newest, though an
 * overdue one is not waited for. `show({request, answer, error})` is never called for a request older than the last.
 */
export function latest(work, show) {
  let waiting = null;
  let busy = false;
  let started = 0;
  let shown = 0;

  async function run() {
    const { request } = waiting;
    const number = ++started;
    const release = () => {
      if (number !== started) return;
      busy = false;
      if (waiting) run();
    };
    [waiting, busy] = [null, true];
    const overdue = setTimeout(release, OVERDUE_MS);
    const outcome = await work(request).then((answer) => ({ answer }), (error) => ({ error }));
    clearTimeout(overdue);
    release();
    if (number > shown) {
      shown = number;
      show({ request, ...outcome });
    }
  }

  return (request) => {
    waiting = { request };
    if (!busy) run();
  };
}
