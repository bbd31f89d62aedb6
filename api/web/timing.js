import { Figure } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { bytes, duration, number } from "./format.js";

/** @param {WriteTime} answer */
export function timingView(answer) {
  const amounts = answer.by_amount;
  const chart = new Figure("The time to write a quarter to four times this amount").showBars(
    amounts.map((amount) => `${number(amount.mib_per_sender)} MiB a sender`), "Seconds", [
      { label: "Buffered", colour: "before", values: amounts.map((a) => a.buffered_seconds) },
      { label: "Synced", colour: "accent", values: amounts.map((a) => a.synced_seconds) },
    ]);
  return [
    element("div.tiles", {},
      tile("Synced to disk", duration(answer.synced_seconds), "as Swift writes"),
      tile("Buffered", duration(answer.buffered_seconds),
        answer.fits_in_cache ? "within the cache" : "overflowing the cache"),
      tile("The network carries", `${bytes(answer.network_bytes_per_second)}/s`)),
    card("By amount", chart),
    assumptions(answer.assumptions),
  ];
}
