// Buttons that send commands, the dialog that says what will follow, and the daemon's answers.
import { button, byId, element, fill } from "../dom.js";
import { sentence } from "../format.js";
import { runJob } from "./jobs.js";

/**
 * @typedef {object} CommandField
 * @property {string} name its key in the request's body
 * @property {string} label
 * @property {"text" | "number" | "checkbox" | "lines"} [type]
 * @property {[string, string][]} [choices] values and their labels
 * @property {string} [example]
 * @property {boolean} [required]
 */

/**
 * One with a `question` is confirmed first.
 * @typedef {object} Command
 * @property {string} label
 * @property {string} path
 * @property {string} [key] shared by buttons that take each other's place
 * @property {boolean} [primary]
 * @property {object} [body]
 * @property {string} [question]
 * @property {import("../dom.js").Child[]} [effects] what will follow
 * @property {CommandField[]} [fields]
 * @property {() => void} [onDone]
 */

/** Sent on `window` when a command has ended, well or not. */
export const COMMAND_ENDED = "command-ended";

const MESSAGE_MS = 10000;
/** @type {CommandField} */
const REASON = { name: "reason", label: "Reason, for the history" };
/** @type {CommandField} */
const FORCE = { name: "force", label: "Force it all the same", type: "checkbox" };

const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));
const form = /** @type {HTMLFormElement} */ (byId("confirm-form"));
/** @type {Set<string>} */
const pathsUnderWay = new Set();
/** @type {Command | null} */
let inDialog = null;

/**
 * The second click of a double click would land on whatever took the button's place.
 * @param {MouseEvent} event
 */
export function isSecondClick(event) {
  return event.detail > 1;
}

/** @param {Command} command */
export function commandButton(command) {
  return button(command.question ? `${command.label}…` : command.label, (event) => {
    if (isSecondClick(event)) return;
    if (command.question) openDialog(command);
    else send(command, {});
  }, { key: command.key || command.label, primary: command.primary });
}

/** @param {CommandField} wanted */
function labelledControl({ name, label, type = "text", choices, example = "", required }) {
  const common = { name, ...(required && { required: "" }) };
  if (type === "checkbox") {
    return element("label.check", {}, element("input", { ...common, type }), label);
  }
  const typed = { ...common, placeholder: example, spellcheck: "false", autocapitalize: "off" };
  const control = choices
    ? element("select", common,
      ...choices.map(([value, text]) => element("option", { value }, text)))
    : type === "lines" ? element("textarea", { ...typed, rows: "3" })
      : element("input", { ...typed, type, maxlength: "250", min: "0", step: "any" });
  return element("label", {}, label, control);
}

/** @param {Command} command */
function openDialog(command) {
  inDialog = command;
  fill(byId("confirm-title"), command.question || "");
  fill(byId("confirm-effects"), ...(command.effects || []).map((effect) =>
    (typeof effect === "string" && effect ? element("p", {}, effect) : effect)));
  fill(byId("confirm-fields"), ...[...command.fields || [], REASON].map(labelledControl));
  fill(byId("confirm-outcome"));
  fill(byId("confirm-yes"), command.label);
  dialog.showModal();
}

/**
 * What the operator entered, without what was left empty.
 * @param {CommandField[]} fields
 */
function enteredValues(fields) {
  const entered = new FormData(form);
  return Object.fromEntries(fields.flatMap(({ name, type, choices }) => {
    const text = String(entered.get(name) || "").trim();
    if (text === "") return [];
    if (type === "checkbox") return [[name, /** @type {unknown} */ (true)]];
    if (type === "lines") return [[name, text.split(/\s*\n\s*/)]];
    return [[name, type === "number" || choices ? Number(text) || text : text]];
  }));
}

/**
 * Each command has one message, which follows it to its end. A failure stays until it is closed.
 * @param {Command} command
 * @param {string} text
 * @param {"plain" | "good" | "warn" | "bad"} tone
 */
function announce(command, text, tone) {
  const earlier = [...byId("messages").children]
    .find((each) => each.getAttribute("data-path") === command.path);
  if (earlier) earlier.remove();
  if (inDialog === command) {
    byId("confirm-outcome").className = `notice ${tone}`;
    return fill(byId("confirm-outcome"), sentence(text));
  }
  const message = element(`div.notice.${tone}`, { "data-path": command.path },
    element("span", {}, tone === "good" ? sentence(text) : `${command.label}: ${text}`),
    tone === "bad" && button("Close", () => message.remove()));
  byId("messages").append(message);
  if (tone === "good") setTimeout(() => message.remove(), MESSAGE_MS);
}

/** @param {Command} command @param {object} entered */
async function send(command, entered) {
  if (pathsUnderWay.has(command.path)) return;
  pathsUnderWay.add(command.path);
  try {
    const job = await runJob(command.path, { ...command.body, ...entered },
      (text, isLate) => announce(command, text, isLate ? "warn" : "plain"));
    if (inDialog === command) closeDialog();
    announce(command, job.message, "good");
    if (command.onDone) command.onDone();
  } catch (error) {
    const { message } = /** @type {Error} */ (error);
    announce(command, message, "bad");
    // Offered only once the daemon has said what it would cost.
    if (inDialog === command && message.includes("--force") && !form.elements.namedItem("force")) {
      byId("confirm-fields").append(labelledControl(FORCE));
    }
  } finally {
    pathsUnderWay.delete(command.path);
    dispatchEvent(new Event(COMMAND_ENDED));
  }
}

function closeDialog() {
  inDialog = null;
  dialog.close();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (inDialog) send(inDialog, enteredValues([...inDialog.fields || [], REASON, FORCE]));
});
dialog.addEventListener("click", (event) => {
  if (isSecondClick(event) && event.target instanceof HTMLButtonElement) event.preventDefault();
  else if (event.target === byId("confirm-no")) closeDialog();
});
dialog.addEventListener("cancel", closeDialog);
// An Enter that is held down would open the dialog and confirm it, or pause and then resume.
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat && !(event.target instanceof HTMLTextAreaElement)) {
    event.preventDefault();
  }
});
