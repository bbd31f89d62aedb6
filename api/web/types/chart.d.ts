// The part of Chart.js that the page uses. Debian's package carries no types.
declare class Chart {
  constructor(
    canvas: HTMLElement, config: { type: string; data: object; options: object; plugins: object[] });
  ctx: CanvasRenderingContext2D;
  chartArea: { bottom: number };
  data: { datasets: { intervals?: ([number, number] | null)[] }[] };
  scales: { y: { getPixelForValue(value: number): number } };
  getDatasetMeta(index: number): { data: { x: number }[] };
  isDatasetVisible(index: number): boolean;
  update(): void;
  destroy(): void;
}
