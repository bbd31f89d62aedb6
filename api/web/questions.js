// The dashboard's questions: a form for each, and the view that its report has too.
import { availabilityView } from "./availability.js";
import { releaseFigures } from "./charts.js";
import { call } from "./client.js";
import { button, byId, element, empty, fill, onChange } from "./dom.js";
import { sentence } from "./format.js";
import { hardwareView } from "./hardware.js";
import { headroomView } from "./headroom.js";
import { profileView } from "./profile.js";
import { timingView } from "./timing.js";

/**
 * @typedef {{name: string, label: string, value?: string, example?: string}} Field
 * A field with an `example` takes a table; any other takes a number.
 * @typedef {object} Question
 * @property {string} label
 * @property {string} path
 * @property {Field[]} fields
 * @property {(answer: any) => import("./dom.js").Child[]} view
 * @property {boolean} [posts]
 */

/** @type {Question[]} */
const QUESTIONS = [
  { label: "What is my workload?", path: "profile", view: profileView, fields: [] },
  { label: "How much room is left?", path: "advice/headroom", view: headroomView,
    fields: [{ name: "goal_ms", label: "Response goal, ms" }] },
  { label: "How long will it take?", path: "advice/write-time", view: timingView,
    fields: [{ name: "senders", label: "Senders", value: "8" },
      { name: "mib_per_sender", label: "MiB from each", value: "1024" },
      { name: "link_gbit", label: "Links, Gbit/s", value: "1" },
      { name: "disk_mib_s", label: "Each disk, MiB/s" }] },
  { label: "How available is it?", path: "advice/availability", view: availabilityView,
    fields: [{ name: "proxies", label: "Proxies" },
      { name: "times", label: "Your own failure times",
        example: "part,mttf_hours,mttr_hours\ndisk,1000000,24" }] },
  { label: "What should I buy?", path: "advice/hardware", view: hardwareView, posts: true,
    fields: [{ name: "budget", label: "Budget" }, { name: "goal_ms", label: "Response goal, ms" },
      { name: "clients", label: "Clients" },
      { name: "catalogue", label: "Catalogue",
        example: "name,kind,price,capacity_gb,iops\nssd-2tb,disk,2000,2000,20000" }] },
];

const form = /** @type {HTMLFormElement} */ (byId("question"));
const policyChoice = /** @type {HTMLSelectElement} */ (byId("question-policy"));
let chosen = QUESTIONS[0];
let questionsAsked = 0;

/** @param {Field} field */
function control({ name, label, value = "", example }) {
  return element(example ? "label.wide" : "label", {}, label, example
    ? element("textarea", { name, rows: "3", placeholder: example, spellcheck: "false" })
    : element("input", { name, value, type: "number", min: "0", step: "any" }));
}

/** @param {() => import("./dom.js").Child[]} build */
function showAnswer(build) {
  releaseFigures(byId("answer"));
  fill(byId("answer"), ...build());
}

function fetchAnswer() {
  const typed = new FormData(form);
  const given = chosen.fields.map((field) => ({ ...field, value: String(typed.get(field.name)) }))
    .filter(({ value }) => value.trim() !== "");
  const query = new URLSearchParams({ policy: policyChoice.value });
  if (!chosen.posts) {
    for (const { name, value } of given) query.set(name, value);
    return call(`${chosen.path}?${query}`);
  }
  const body = JSON.stringify(Object.fromEntries(
    given.map(({ name, value, example }) => [name, example ? value : Number(value)])));
  return call(`${chosen.path}?${query}`,
    { method: "POST", body, headers: { "Content-Type": "application/json" } });
}

async function ask() {
  const { view } = chosen;
  const turn = ++questionsAsked;
  showAnswer(() => [empty("Working…")]);
  try {
    const answer = await fetchAnswer();
    if (turn === questionsAsked) showAnswer(() => view(answer));
  } catch (error) {
    const cause = sentence(/** @type {Error} */ (error).message);
    if (turn === questionsAsked) showAnswer(() => [element("p.notice.warn", {}, cause)]);
  }
}

/** @param {Question} question */
function choose(question) {
  chosen = question;
  [...byId("questions").children].forEach((tab, index) =>
    tab.setAttribute("aria-pressed", String(QUESTIONS[index] === question)));
  fill(form, ...question.fields.map(control), element("button.primary", {}, "Ask"));
  form.hidden = question.fields.length === 0;
  if (!question.posts) return ask();
  ++questionsAsked;
  showAnswer(() => [empty("Paste a catalogue of parts, as CSV or from a spreadsheet.")]);
}

export const listPolicies = onChange(
  /** @param {{index: number, name: string}[]} policies */
  (policies) => {
    fill(policyChoice, ...policies.map(({ index, name }) =>
      element("option", { value: String(index) }, `Policy ${index}: ${name}`)));
    policyChoice.hidden = policies.length < 2;
  });

fill(byId("questions"), ...QUESTIONS.map((each) => button(each.label, () => choose(each))));
policyChoice.addEventListener("input", () => choose(chosen));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  ask();
});
