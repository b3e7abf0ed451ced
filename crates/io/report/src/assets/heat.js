// A heat map behind the curves of a chart.

/** From minimum to maximum. They darken steadily, so they keep their order in grey. */
const HEAT_TONES = [[250, 244, 205], [176, 220, 170], [92, 186, 190], [66, 130, 190]];

class HeatChart extends Chart {
  constructor(data) {
    super(data);
    this.range = extent(data.heat.rows, 0);
    const key = element("span", { className: "key" });
    key.style.background = `linear-gradient(to right, ${HEAT_TONES.map((tone) => `rgb(${tone})`)})`;
    const [least, most] = this.range.map((value) => this.format(value));
    this.element.querySelector(".legend").append(element("span", {}, `${data.heat.name} ${least}`, key, most));
  }

  format(value) {
    return formatNumber(value, (this.range[1] - this.range[0]) / 100);
  }

  /** The extent of the cells in x and y. */
  get bounds() {
    const { origin, cell, rows } = this.data.heat;
    const counts = [Math.max(0, ...rows.map((row) => row.length)), rows.length];
    return counts.map((count, axis) => [-0.5, count - 0.5].map((cells) => origin[axis] + cells * cell[axis]));
  }

  drawBehind(context) {
    const { rows } = this.data.heat;
    const [[left], [bottom]] = this.bounds;
    const [width, height] = this.data.heat.cell;
    const [least, most] = this.range;
    rows.forEach((row, j) =>
      row.forEach((value, i) => {
        if (value === null) return;
        const place = ((value - least) / (most - least)) * (HEAT_TONES.length - 1);
        const index = Math.min(Math.floor(place), HEAT_TONES.length - 2);
        const mix = (part, k) => part + (place - index) * (HEAT_TONES[index + 1][k] - part);
        context.fillStyle = `rgb(${HEAT_TONES[index].map(mix)})`;
        const [x0, x1] = [i, i + 1].map((k) => Math.round(this.xPixel(left + k * width)));
        const [y0, y1] = [j + 1, j].map((k) => Math.round(this.yPixel(bottom + k * height)));
        context.fillRect(x0, y0, x1 - x0, y1 - y0);
      }),
    );
  }

  nearestPoint(event) {
    const { name, origin, cell, rows } = this.data.heat;
    const [low, high] = this.yRange;
    const at = [this.xAt(event.offsetX), low + ((this.bottom - event.offsetY) / (this.bottom - this.top)) * (high - low)];
    const [i, j] = at.map((value, axis) => Math.round((value - origin[axis]) / cell[axis]));
    const value = rows[j]?.[i] ?? null;
    if (value === null) return super.nearestPoint(event);
    const centre = (index, axis) => formatNumber(origin[axis] + index * cell[axis], cell[axis] / 10);
    return [[name, this.format(value)], [this.data.xLabel, centre(i, 0)], [this.data.yLabel, centre(j, 1)]];
  }
}
