// The part of Chart.js that the page uses. Debian's package carries no types.
declare class Chart {
  constructor(canvas: HTMLElement, config: { type: string; data: object; options: object });
  update(): void;
}
