import { command } from "./client.js";
import { byId, fill } from "./dom.js";
import { sentence } from "./format.js";

/**
 * A command behind a button. One with a `question` is confirmed first.
 * @typedef {object} Action
 * @property {string} label
 * @property {string} path
 * @property {string} [key] shared by buttons that take each other's place
 * @property {object} [body]
 * @property {string} [question]
 * @property {string} [effect]
 * @property {boolean} [choosesPace]
 */

const MESSAGE_MS = 8000;
let messageTimer = 0;
let commandPending = false;

/** @param {string} id */
export function fieldValue(id) {
  return /** @type {HTMLInputElement} */ (byId(id)).value.trim();
}

/**
 * A failure stays until the next command.
 * @param {string} text
 * @param {boolean} failed
 */
function announce(text, failed = false) {
  clearTimeout(messageTimer);
  byId("message").classList.toggle("bad", failed);
  fill(byId("message"), sentence(text));
  if (!failed) messageTimer = setTimeout(() => fill(byId("message")), MESSAGE_MS);
}

/**
 * The arguments that the operator chose, or null.
 * @param {Action} action
 */
async function confirmed(action) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));
  /** @type {HTMLFormElement} */ (byId("confirm-form")).reset();
  fill(byId("confirm-title"), action.question || "");
  fill(byId("confirm-text"), action.effect || "");
  fill(byId("confirm-yes"), action.label);
  byId("confirm-pace").hidden = !action.choosesPace;
  dialog.returnValue = "no";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (dialog.returnValue !== "yes") return null;
  const alpha = fieldValue("alpha");
  return { reason: fieldValue("reason"), alpha: Number(alpha) || alpha || undefined };
}

/** @param {Action} action */
export async function perform(action) {
  if (commandPending) return;
  commandPending = true;
  try {
    const chosen = action.question ? await confirmed(action) : {};
    if (!chosen) return;
    announce(`${action.label}: working…`);
    announce(await command(action.path, { ...action.body, ...chosen }));
  } catch (error) {
    announce(/** @type {Error} */ (error).message, true);
  } finally {
    commandPending = false;
  }
}
