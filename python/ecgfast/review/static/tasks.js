// Runs what the person asks for in the order of asking, however fast they type.

import { byId } from "./dom.js";
import { whileBusy } from "./state.js";
import { sentence } from "./wording.js";

const TOAST_MS = 2500;
const LONG_TOAST_MS = 7000;

let last = Promise.resolve();
let waiting = 0;
let toastTimer = null;

/** If `task` fails, those behind it are dropped: they were meant for where it would have led. */
export function run(task) {
  const before = waiting ? last : Promise.resolve(true);
  waiting += 1;
  last = whileBusy(async () => {
    try {
      if (!(await before)) return false;
      await task();
      return true;
    } catch (error) {
      toast(sentence(error.message), { isFailure: true });
      return false;
    } finally {
      waiting -= 1;
    }
  });
  return last;
}

export const isIdle = () => waiting === 0;

export function toast(text, { isFailure = false, isLong = isFailure } = {}) {
  const box = byId("toast");
  Object.assign(box, { textContent: text, className: isFailure ? "failure" : "", hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (box.hidden = true), isLong ? LONG_TOAST_MS : TOAST_MS);
}
