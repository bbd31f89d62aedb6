// The questions: a form for each, and the view that its report has too.
import { availabilityView } from "../availability.js";
import { releaseFigures } from "../charts.js";
import { byId, element, empty, fill, onChange } from "../dom.js";
import { dateAndTime, sentence } from "../format.js";
import { hardwareView } from "../hardware.js";
import { headroomView } from "../headroom.js";
import { profileView } from "../profile.js";
import { timingView } from "../timing.js";
import { link } from "./address.js";
import { call } from "./client.js";
import { field, patch } from "./patch.js";

/**
 * @typedef {{name: string, label: string, value?: string, example?: string}} Field
 * A field with an `example` takes text, or a table if that has several lines; others take numbers.
 * @typedef {object} Question
 * @property {string} label
 * @property {string} path
 * @property {Field[]} fields
 * @property {(answer: any) => import("../dom.js").Child[]} view
 * @property {boolean} [posts]
 */

const PATIENCE_MS = 600000;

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
      { name: "mttr", label: "Hours to repair", example: "disk=72" },
      { name: "times", label: "Your own failure times",
        example: "part,mttf_hours,mttr_hours\ndisk,1000000,24" }] },
  { label: "What should I buy?", path: "advice/hardware", view: hardwareView, posts: true,
    fields: [{ name: "goal_ms", label: "Response goal, ms" }, { name: "budget", label: "Budget" },
      { name: "clients", label: "Clients" }, { name: "data_gb", label: "Data to hold, GB" },
      { name: "free_bays", label: "Free bays a server" },
      { name: "catalogue", label: "Catalogue",
        example: "name,kind,price,capacity_gb,iops\nssd-2tb,disk,2000,2000,20000" }] },
];

/** @param {Field} wanted */
function control({ name, label, value = "", example }) {
  if (!example) {
    return element("label", {}, label,
      element("input", { name, value, type: "number", min: "0", step: "any" }));
  }
  const typed = { name, placeholder: example, spellcheck: "false", autocapitalize: "off" };
  return example.includes("\n")
    ? element("label.wide", {}, label, element("textarea", { ...typed, rows: "4" }))
    : element("label", {}, label, element("input", typed));
}

/** One question's form and answer. It stays in the page, so nothing that was typed is lost. */
class QuestionPanel {
  /** @param {Question} question */
  constructor(question) {
    this.question = question;
    this.name = question.path.replace("advice/", "");
    /** @type {string | null} the policy that was last asked about */
    this.policy = null;
    this.pendingRequest = "";
    this.form = /** @type {HTMLFormElement} */ (element("form.row", {},
      ...question.fields.map(control), element("button.primary", {}, "Ask")));
    this.state = element("div", { "aria-live": "polite" });
    this.answer = element("div.stack.answer", {},
      Boolean(question.posts) &&
        empty("Paste a catalogue of parts, as CSV or from a spreadsheet."));
    this.node = element("div.stack.question", {}, this.form, this.state, this.answer);
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.ask();
    });
  }

  request() {
    const { fields, path, posts } = this.question;
    const typed = new FormData(this.form);
    const given = fields.map((each) => ({ ...each, value: String(typed.get(each.name)) }))
      .filter(({ value }) => value.trim() !== "");
    const query = new URLSearchParams({ policy: field("question-policy").value });
    if (!posts) for (const { name, value } of given) query.set(name, value);
    const body = Object.fromEntries(
      given.map(({ name, value, example }) => [name, example ? value : Number(value)]));
    return { path: `${path}?${query}`, body: posts ? body : undefined };
  }

  /** The last answer stays, dimmed, until there is a new one. */
  async ask() {
    const { path, body } = this.request();
    const request = JSON.stringify([path, body]);
    if (request === this.pendingRequest) return;
    this.pendingRequest = request;
    this.policy = field("question-policy").value;
    this.answer.classList.add("outdated");
    patch(this.state, element("p.muted", {}, "Working…"));
    try {
      const answer = await call(path, { body, patienceMs: PATIENCE_MS });
      if (request !== this.pendingRequest) return;
      releaseFigures(this.answer);
      fill(this.answer, ...this.question.view(answer));
      this.answer.classList.remove("outdated");
      patch(this.state, element("p.muted", {}, `Answered on ${dateAndTime(Date.now() / 1000)}.`));
    } catch (error) {
      if (request !== this.pendingRequest) return;
      const cause = sentence(/** @type {Error} */ (error).message);
      patch(this.state, element("p.notice.warn", {}, cause));
    }
    this.pendingRequest = "";
  }
}

export class QuestionsView {
  constructor() {
    this.panels = QUESTIONS.map((question) => new QuestionPanel(question));
    this.chosen = this.panels[0];
    this.listPolicies = onChange(listPolicies);
    byId("questions").append(...this.panels.map(({ node }) => node));
    byId("question-policy").addEventListener("input", () => this.askIfNew());
  }

  /** @param {URLSearchParams} settings */
  enter(settings) {
    this.chosen = this.panels.find(({ name }) => name === settings.get("ask")) || this.panels[0];
    patch(byId("question-list"), ...this.panels.map((panel) => {
      panel.node.hidden = panel !== this.chosen;
      const tab = link(panel.question.label, "questions", { ask: panel.name });
      tab.setAttribute("aria-current", String(panel === this.chosen));
      return tab;
    }));
  }

  async load() {}

  /** @param {void} _ @param {Session} session */
  show(_, { status }) {
    this.listPolicies(status.policies.map(({ index, name }) => ({ index, name })));
    if (status.policies.length > 0) this.askIfNew();
  }

  /** A question that needs a table waits for its first Ask. */
  askIfNew() {
    const { policy, question } = this.chosen;
    if (policy === field("question-policy").value || (question.posts && policy === null)) return;
    this.chosen.ask();
  }
}

/** @param {{index: Maybe, name: string}[]} policies */
function listPolicies(policies) {
  fill(byId("question-policy"), ...policies.map(({ index, name }) =>
    element("option", { value: String(index) }, `Policy ${index}: ${name}`)));
  byId("question-policy").hidden = policies.length < 2;
}
