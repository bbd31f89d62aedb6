// The whole cluster at a glance: a square for each disk. A canvas, since there may be 10,000.
import { themeColour } from "../charts.js";
import { element, fill } from "../dom.js";
import { counted, milliseconds, percent, words } from "../format.js";
import { addressOf } from "./address.js";
import { layOut } from "./map_layout.js";
import { patch } from "./patch.js";

/** @typedef {import("./map_layout.js").Square} Square */
/** @typedef {"utilisations" | "fills" | "latencies_seconds"} Measure */

/** Marks that take the place of a square's shade, and the sign that a large square bears. */
const COLOURED = [
  { marks: ["safe_to_unplug"], colour: "good", label: "safe to unplug", sign: "✓" },
  { marks: ["dead_disk", "unreachable_node"], colour: "bad", label: "dead or unreachable",
    sign: "✕" },
  { marks: ["slow_disk"], colour: "violet", label: "slow disk", sign: "!" },
  { marks: ["joining", "draining", "evacuating"], colour: "teal", label: "joining or leaving",
    sign: "⇄" },
];
/** @type {Record<Measure, {label: string, marks: string[], over: string}>} */
const MEASURES = {
  utilisations: { label: "Load", marks: ["saturated", "hot_spot"], over: "saturated" },
  fills: { label: "Fill", marks: ["full"], over: "over the limit" },
  latencies_seconds: { label: "Latency", marks: [], over: "" },
};
const MARGIN_PX = 6;
const LEAST_LETTERED_PX = 24;
/** A few smaller squares would be overlooked, so those with a mark are drawn larger. */
const LEAST_PLAIN_PX = 9;
const MOST_ENLARGED = 60;
const HINT = "Point at a disk for its figures, or click it to list its server.";

export class DiskMap {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    /** @type {MapServer[]} */
    this.servers = [];
    /** @type {import("./map_layout.js").MapLayout | null} */
    this.layout = null;
    this.canvas = /** @type {HTMLCanvasElement} */ (element("canvas.map", { role: "img" }));
    const options =
      Object.entries(MEASURES).map(([value, { label }]) => element("option", { value }, label));
    this.measure = /** @type {HTMLSelectElement} */ (
      element("select.end", { "aria-label": "Shade by" }, ...options));
    this.legend = element("div.row.legend");
    this.readout = element("p.muted.readout", {}, HINT);
    fill(parent, element("section.card", {},
      element("div.row", {}, element("h2", {}, "Every disk"), this.measure),
      this.canvas, this.legend, this.readout));

    const draw = () => this.draw();
    this.measure.addEventListener("input", draw);
    addEventListener("resize", draw);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
    this.canvas.addEventListener("mousemove", (event) => {
      const square = this.squareAt(event);
      patch(this.readout, square ? describeSquare(square) : HINT);
    });
    this.canvas.addEventListener("click", (event) => {
      const square = this.squareAt(event);
      if (!square) return;
      location.hash = addressOf("disks", { search: square.server.host });
      scrollTo(0, 0);
    });
  }

  /** @param {DiskMapDocument} map */
  show({ servers }) {
    this.servers = servers;
    this.draw();
  }

  /** @param {MouseEvent} event */
  squareAt({ offsetX, offsetY }) {
    if (!this.layout) return undefined;
    const { pitch, squares } = this.layout;
    /** @param {number} distance */
    const within = (distance) => distance >= MARGIN_PX && distance < MARGIN_PX + pitch;
    return squares.find(({ x, y }) => within(offsetX - x) && within(offsetY - y));
  }

  draw() {
    const width = this.canvas.clientWidth;
    const pen = this.canvas.getContext("2d");
    if (!pen || width === 0 || this.servers.length === 0) return;
    const layout = this.layout = layOut(this.servers, width - 2 * MARGIN_PX);
    const height = layout.height + 2 * MARGIN_PX;
    this.canvas.style.height = `${height}px`;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.canvas.setAttribute("aria-label", `${counted(layout.squares.length, "disk")} on ` +
      `${counted(this.servers.length, "server")}. The table of disks has the same figures.`);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(MARGIN_PX, MARGIN_PX);
    pen.font = `12px ${getComputedStyle(this.canvas).fontFamily}`;
    pen.textBaseline = "middle";
    pen.fillStyle = themeColour("muted");
    for (const { x, y, text } of layout.captions) pen.fillText(text, x, y + 8);
    this.drawSquares(pen, layout);
  }

  /** @param {CanvasRenderingContext2D} pen @param {import("./map_layout.js").MapLayout} layout */
  drawSquares(pen, { squares, pitch }) {
    const measure = /** @type {Measure} */ (this.measure.value);
    const isTime = measure === "latencies_seconds";
    const top = isTime
      ? squares.reduce((most, { server, slot }) => Math.max(most, server[measure][slot] || 0), 1e-3)
      : 1;
    const { marks, over } = MEASURES[measure];
    const kinds = [...COLOURED, { marks, colour: "second", label: over, sign: "" }].map((kind) =>
      ({ ...kind, paint: themeColour(kind.colour), squares: /** @type {Square[]} */ ([]) }));
    const [heat, unknown, text, card] = ["heat", "line", "text", "card"].map(themeColour);
    const side = pitch - (pitch > 12 ? 2 : 1);
    pen.textAlign = "center";
    for (const square of squares) {
      const { x, y, server, slot } = square;
      const value = server[measure][slot];
      const kind =
        kinds.find((each) => server.marks[slot].some((name) => each.marks.includes(name)));
      if (kind) kind.squares.push(square);
      pen.fillStyle = kind ? kind.paint
        : value === null ? unknown : `rgb(${heat} / ${0.12 + 0.88 * Math.min(1, value / top)})`;
      pen.fillRect(x, y, side, side);
      if (pitch < LEAST_LETTERED_PX) continue;
      pen.fillStyle = kind ? card : text;
      const figure = value === null ? "?" : String(Math.round(value * (isTime ? 1000 : 100)));
      pen.fillText((kind && kind.sign) || figure, x + side / 2, y + side / 2 + 1, side - 2);
    }
    for (const kind of kinds) {
      if (pitch >= LEAST_PLAIN_PX || kind.squares.length > MOST_ENLARGED) continue;
      for (const [paint, margin] of /** @type {const} */ ([[card, 4], [kind.paint, 2]])) {
        pen.fillStyle = paint;
        for (const { x, y } of kind.squares) {
          pen.fillRect(x - margin, y - margin, side + 2 * margin, side + 2 * margin);
        }
      }
    }
    patch(this.legend,
      legendEntry("shades", isTime ? `0 to ${milliseconds(top)}` : "0 to 100%"),
      ...kinds.map((kind) => kind.squares.length > 0 && legendEntry(kind.colour, kind.label)));
  }
}

/** @param {string} colour @param {string} label */
function legendEntry(colour, label) {
  const swatch = element(colour === "shades" ? "span.swatch.shades" : "span.swatch");
  swatch.style.setProperty("--colour", `var(--${colour})`);
  return element("span.muted", {}, swatch, label);
}

/** @param {Square} square */
function describeSquare({ server, slot }) {
  return `${server.host}/${server.devices[slot]}: ` + [
    `load ${percent(server.utilisations[slot])}`,
    `fill ${percent(server.fills[slot])}`,
    `latency ${milliseconds(server.latencies_seconds[slot])}`,
    ...server.marks[slot].map(words)].join(", ");
}
