// Reviews a changed cluster file, and applies exactly the text that was reviewed.
import { byId, element, pill } from "../dom.js";
import { bytes, counted, dateAndTime, duration, number, sentence } from "../format.js";
import { table } from "../table.js";
import { commandButton } from "./commands.js";
import { runJob } from "./jobs.js";
import { field, patch } from "./patch.js";

const MOST_CHANGES_LISTED = 200;
/** @type {Record<string, "good" | "warn" | "bad">} */
const TONES = { join: "good", drain: "warn", remove: "warn", fail: "bad" };

export class ClusterFile {
  constructor() {
    this.name = "cluster.yaml";
    this.mayChange = false;
    this.offeredText = "";
    this.reviews = 0;
    byId("file-text").addEventListener("input", () => this.forgetReview());
    byId("file-open").addEventListener("change", () => this.open());
    byId("file-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.review();
    });
  }

  /** @param {FileInForce} inForce @param {Session} session */
  show({ file, matches, rings }, { isOperator, mayChange }) {
    this.mayChange = mayChange;
    byId("file-form").hidden = !isOperator;
    // The file in force is there to be edited, but never in place of what was typed.
    if (file && file.text !== this.offeredText && field("file-text").value === this.offeredText) {
      field("file-text").value = file.text;
      this.offeredText = field("file-text").value;
      this.name = file.name;
    }
    patch(byId("file-in-force"),
      element("p", {}, file
        ? `${file.name} is in force. It was applied by ${file.actor} on ` +
          `${dateAndTime(file.applied_at)}, and the rings ${matches ? "" : "do not yet "}match it.`
        : element("span", {}, "No cluster file is in force. ",
          element("code", {}, "bacos cluster import"), " writes one from today's rings.")),
      file && mayChange && element("div.row", {}, commandButton({
        label: "Stop following it", path: "cluster/forget",
        question: `Stop following ${file.name}?`,
        effects: ["The changes that it began go on. Later ones are made by commands again."] })),
      ...rings.flatMap(({ ring, drift }) =>
        drift.map((text) => element("p.notice.warn", {}, `Drift in the ${ring} ring: ${text}`))));
  }

  forgetReview() {
    ++this.reviews;
    patch(byId("review"));
  }

  async open() {
    const [file] = field("file-open").files || [];
    if (!file) return;
    const data = new Uint8Array(await file.arrayBuffer());
    const encoding = data[0] === 0xff ? "utf-16le" : data[0] === 0xfe ? "utf-16be" : "utf-8";
    field("file-text").value = new TextDecoder(encoding).decode(data);
    this.name = file.name;
    field("file-open").value = ""; // or the same file could not be opened again after an edit
    this.review();
  }

  async review() {
    const turn = ++this.reviews;
    const body = { file: field("file-text").value, name: this.name };
    /** @param {import("../dom.js").Child[]} children */
    const show = (...children) => turn === this.reviews && patch(byId("review"), ...children);
    try {
      const { review } = await runJob("cluster/review", body, (text, isLate) =>
        show(element(isLate ? "p.notice.warn" : "p.muted", {}, sentence(text))));
      if (review) show(this.verdict(review, body), ...review.rings.map(ringReview));
    } catch (error) {
      show(element("p.notice.bad", {}, /** @type {Error} */ (error).message));
    }
  }

  /** @param {Review} review @param {{file: string, name: string}} body */
  verdict({ acceptable, rings, replicas_to_move: replicas }, body) {
    if (!acceptable) return element("p.notice.bad", {}, "This file cannot be applied as it is.");
    const changed = rings.filter(({ changes, settings }) => changes.length + settings.length > 0);
    const outcome = changed.length === 0 && replicas === 0
      ? "The rings match this file, so nothing will move."
      : `${counted(replicas, "replica")} will move, a step at a time.`;
    const hasDrift = rings.some(({ drift }) => drift.length > 0);
    return element("div.row", {}, element("strong", {}, outcome), this.mayChange && commandButton({
      label: "Apply", path: "cluster/apply", body, primary: true, question: `Apply ${body.name}?`,
      effects: [outcome, ...changed.map((ring) => `The ${ring.ring} ring: ${changeCounts(ring)}.`),
        ...[...new Set(rings.flatMap(({ risks }) => risks))].map((risk) =>
          element("p.notice.warn", {}, sentence(risk))),
        "This needs no further approval. From now on, disks are added, drained and replaced by " +
        "changing this file."],
      fields: hasDrift
        ? [{ name: "revert_drift", type: "checkbox", label: "Also undo the edits made by hand" }]
        : [],
      onDone: () => {
        this.offeredText = body.file;
        this.forgetReview();
      },
    }));
  }
}

/** @param {RingReview} ring */
function changeCounts({ changes, settings }) {
  /** @type {Record<string, string>} */
  const verbs = { join: "to join", drain: "to drain", fail: "to evacuate", remove: "to remove" };
  const phrases = changes.map(({ kind }) => verbs[kind] || "to change");
  return [...[...new Set(phrases)].map((phrase) =>
    `${counted(phrases.filter((each) => each === phrase).length, "disk")} ${phrase}`),
  ...settings].join(", ");
}

/** @param {RingReview} ring */
function ringReview(ring) {
  const { changes, replicas_to_move: replicas } = ring;
  /** @param {string} tone @param {string[]} texts */
  const notices = (tone, texts) =>
    texts.map((text) => element(`p.notice.${tone}`, {}, sentence(text)));
  const move = `${counted(replicas, "replica")} to move` +
    (ring.bytes_to_move ? ` (${bytes(ring.bytes_to_move)})` : "") +
    ` in ${counted(ring.steps, "step")}` + (ring.seconds ? `, in ${duration(ring.seconds)}` : "");
  return element("div.stack", {},
    element("div.row", {}, element("h3", {}, `${sentence(ring.ring)} ring`),
      element("span.muted", {}, [changeCounts(ring) || "no change", replicas > 0 && move]
        .filter(Boolean).join("; "))),
    ring.wait_seconds > 0 && element("p.muted", {},
      `The first step waits ${duration(ring.wait_seconds)} for min_part_hours.`),
    ...notices("bad", ring.refusals),
    ...notices("warn", [...ring.drift, ...ring.risks, ...ring.warnings]),
    changes.length > 0 && table(`Changes in the ${ring.ring} ring`, [
      { heading: "Change", cell: ({ kind }) => pill(kind, TONES[kind]) },
      { heading: "Disk", cell: ({ disk }) => disk },
      { heading: "Weight", numeric: true,
        cell: (change) => `${number(change.weight)} → ${number(change.wanted_weight)}` },
      { heading: "Replicas now", numeric: true, cell: (change) => number(change.replicas) },
      { heading: "", cell: ({ details }) => String(details || "") },
    ], changes.slice(0, MOST_CHANGES_LISTED)),
    changes.length > MOST_CHANGES_LISTED && element("p.muted", {},
      `These are the first ${MOST_CHANGES_LISTED}. `, element("code", {}, "bacos cluster plan"),
      " lists all."));
}
