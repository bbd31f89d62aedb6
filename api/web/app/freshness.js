// Says how old the figures are, and makes it plain when the daemon has fallen silent.
import { byId } from "../dom.js";
import { duration, sentence } from "../format.js";
import { exchange } from "./client.js";
import { patch } from "./patch.js";

const SILENT_AFTER_MS = 5000;

export class Freshness {
  constructor() {
    /** @type {number | null} when the daemon saw what is shown, by this browser's clock */
    this.observedAtMs = null;
    /** @type {number | null} when the first request since the last answer was sent */
    this.askedAtMs = null;
    this.failure = "";
    this.isStale = false;
    setInterval(() => this.show(), 1000);
  }

  /** @returns {Promise<{status: Status, observedAtMs: number}>} */
  async fetchStatus() {
    const { reply, headers } = await exchange("status");
    this.askedAtMs = null;
    return { status: reply, observedAtMs: Date.now() - 1000 * Number(headers.get("Bacos-Age")) };
  }

  asked() {
    if (this.askedAtMs === null) this.askedAtMs = Date.now();
  }

  /** @param {number | null} observedAtMs null if nothing is shown @param {boolean} isStale */
  answered(observedAtMs, isStale) {
    Object.assign(this, { observedAtMs, isStale, askedAtMs: null, failure: "" });
    this.show();
  }

  /** @param {string} cause */
  failed(cause) {
    this.failure = cause;
    this.show();
  }

  show() {
    const isSilent = this.askedAtMs !== null && Date.now() - this.askedAtMs > SILENT_AFTER_MS;
    const cause = this.failure || (isSilent ? "the daemon does not answer" : "");
    const age = this.observedAtMs === null ? ""
      : duration(Math.max(1, Math.round((Date.now() - this.observedAtMs) / 1000)));
    patch(byId("age"), age && `Figures ${age} old`);
    // The age is not repeated here, or a screen reader would read this out every second.
    patch(byId("trouble"), cause &&
      `${sentence(cause)}. ${age && "What you see is old, and the cluster may have changed."}`);
    if (cause && age) document.title = "No answer · bacos";
    document.body.classList.toggle("silent", cause !== "");
    byId("age").classList.toggle("late", cause !== "" || this.isStale);
  }
}
