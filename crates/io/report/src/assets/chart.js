// Line charts on a canvas, against the time of a run or against an x of their own.

/** A new element. String children become text nodes. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A colour of the current theme. */
function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** Clears a canvas, and returns a context that draws in CSS pixels. */
function freshContext(canvas, density = devicePixelRatio) {
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * density));
  canvas.height = Math.max(1, Math.round(canvas.clientHeight * density));
  const context = canvas.getContext("2d");
  context.scale(density, density);
  context.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  context.lineJoin = context.lineCap = "round";
  return context;
}

function strokeLine(context, style, ...points) {
  context.strokeStyle = style;
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.stroke();
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** The index of the last of the ascending `values` that is at most `value`, or 0. */
function indexBefore(values, value) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The range of some lists of numbers and gaps, widened by a fraction, and never empty. */
function extent(lists, widening) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const isFlat = high - low <= Math.max(Math.abs(high) * 1e-10, 1e-100);
  const margin = isFlat ? Math.max(Math.abs(high) * 0.02, 0.5) : (high - low) * widening;
  return [low - margin, high + margin];
}

/** The smallest of 1, 2 and 5 times a power of ten that is at least `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * 0.999);
}

/** A number with just enough digits to show a difference of `resolution`. */
function formatNumber(value, resolution) {
  const decimals = Math.ceil(-Math.log10(resolution) - 1e-9);
  if (Math.abs(value) < resolution / 2) return "0";
  if (decimals <= 7 && Math.abs(value) < 1e7) return value.toFixed(Math.max(0, decimals));
  return value.toExponential(clamp(Math.floor(Math.log10(Math.abs(value))) + decimals, 0, 12));
}

/** At most about `count` round values in a range, each with its label. */
function ticks([low, high], count) {
  const step = roundStep((high - low) / Math.max(count, 2));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  const values = Array.from({ length }, (_, index) => (first + index) * step);
  return values.map((value) => [value, formatNumber(value, step)]);
}

/** The same for a range of logarithms: powers of ten, or round values if few of those lie in it. */
function logTicks([low, high], count) {
  if (high - low >= 2) {
    const powers = ticks([low, high], Math.min(count, high - low)).filter(([value]) => Number.isInteger(value));
    return powers.map(([value]) => [value, formatNumber(10 ** value, 10 ** value)]);
  }
  if (high - low >= 0.9) {
    const values = [0, 1, 2].flatMap((up) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(low) + up)));
    const marks = values.map((value) => [Math.log10(value), formatNumber(value, value)]);
    return marks.filter(([value]) => value >= low && value <= high);
  }
  return ticks([10 ** low, 10 ** high], count / 2).map(([value, label]) => [Math.log10(value), label]);
}

class Chart {
  /** With a `run`, its series share the run's times, and a click calls `seek`. */
  constructor(data, run, seek) {
    Object.assign(this, { data, run });
    this.series = data.series.map((series) => ({
      ...series,
      x: series.x ?? run.times,
      high: series.high ?? series.low,
      shown: true,
    }));
    this.canvas = element("canvas", { role: "img", ariaLabel: data.title });
    this.cursor = element("div", { className: "cursor", hidden: !run });
    this.readout = element("div", { className: "readout", hidden: true });
    this.element = element(
      "figure",
      { className: run ? "card chart" : `card chart plot${data.toScale ? " to-scale" : ""}` },
      element("h2", {}, data.title, " ", element("small", {}, data.unit ?? "")),
      element("div", { className: "area" }, this.canvas, this.cursor, this.readout),
      element("div", { className: "legend" }, ...this.series.map((series) => this.toggle(series))),
    );
    const span = (lists) => extent(lists, 0).reduce((low, high) => high - low);
    const [xs, ys] = ["x", "low"].map((axis) => span(this.series.map((series) => series[axis])));
    this.element.classList.toggle("flat", Boolean(data.toScale) && xs > 3 * ys);
    this.canvas.onpointerleave = () => (this.readout.hidden = true);
    this.canvas.onpointermove = this.canvas.onpointerdown = (event) => {
      const x = this.xAt(event.offsetX);
      if (run && event.buttons) seek(x);
      this.showReadout(event, run ? this.valuesAt(x) : this.nearestPoint(event));
    };
  }

  /** An entry of the legend, which hides or shows its series. */
  toggle(series) {
    series.swatch = element("span", { className: series.stroke === "marks" ? "swatch dot" : "swatch" });
    const button = element("button", { ariaPressed: "true" }, series.swatch, series.name);
    button.onclick = () => {
      series.shown = !series.shown;
      button.ariaPressed = String(series.shown);
      this.draw();
    };
    return button;
  }

  get shown() {
    return this.series.filter((series) => series.shown);
  }

  xPixel(x) {
    const [low, high] = this.xRange;
    return this.left + ((x - low) / (high - low)) * (this.right - this.left);
  }

  yPixel(y) {
    const [low, high] = this.yRange;
    return this.bottom - ((y - low) / (high - low)) * (this.bottom - this.top);
  }

  xAt(pixel) {
    const [low, high] = this.xRange;
    return low + clamp((pixel - this.left) / (this.right - this.left), 0, 1) * (high - low);
  }

  draw() {
    const { run, shown } = this;
    const context = freshContext(this.canvas);
    const [xBounds, yBounds] = this.bounds ?? [[], []];
    this.xRange = run
      ? [run.start, run.end > run.start ? run.end : run.start + 1]
      : extent([xBounds, ...shown.map((series) => series.x)], 0.02);
    this.yRange = extent([yBounds, ...shown.flatMap((series) => [series.low, series.high])], 0.06);
    if (this.data.toScale) this.matchScales(context);
    this.drawAxes(context);
    this.drawBehind?.(context);
    if (run) this.drawMarks(context);
    const palette = colour(this.data.heat ? "over-heat" : "series").split(/\s+/);
    this.series.forEach((series, index) => {
      series.colour = series.swatch.style.background = palette[index % palette.length];
    });
    // Marks go on top, where no line's dot hides them.
    const isMarks = (series) => Number(series.stroke === "marks");
    for (const series of [...shown].sort((a, b) => isMarks(a) - isMarks(b))) {
      this.drawSeries(context, series);
    }
    this.cursor.style.top = `${this.top}px`;
    this.cursor.style.height = `${this.bottom - this.top}px`;
    if (run) this.showTime(this.time ?? run.start);
  }

  /** Widens one range, so that both axes have the same scale. */
  matchScales(context) {
    this.drawAxes(context);
    context.clearRect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
    const axes = [[this.xRange, this.right - this.left], [this.yRange, this.bottom - this.top]];
    const perPixel = Math.max(...axes.map(([[low, high], pixels]) => (high - low) / pixels));
    const widened = ([[low, high], pixels]) => [-1, 1].map((side) => (low + high + side * perPixel * pixels) / 2);
    [this.xRange, this.yRange] = axes.map(widened);
  }

  drawAxes(context) {
    const { xLabel, yLabel } = this.data;
    const [top, bottom] = [16, this.canvas.clientHeight - (this.run ? 20 : 38)];
    const yTicks = (this.data.logY ? logTicks : ticks)(this.yRange, (bottom - top) / 26);
    const widest = Math.max(30, ...yTicks.map(([, label]) => context.measureText(label).width));
    const [left, right] = [widest + (this.run ? 8 : 26), this.canvas.clientWidth - 20];
    Object.assign(this, { top, bottom, left, right });
    const rule = colour("rule");
    context.fillStyle = colour("muted");
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const [value, label] of yTicks) {
      const y = Math.round(this.yPixel(value)) + 0.5;
      strokeLine(context, rule, [left, y], [right, y]);
      context.fillText(label, left - 6, y);
    }
    context.textAlign = "center";
    const duration = this.run ? this.xRange[1] : 0;
    const [scale, unit] = duration > 18000 ? [3600, " h"] : duration > 600 ? [60, " min"] : [1, " s"];
    for (const [value, label] of ticks(this.xRange.map((x) => x / scale), (right - left) / 56)) {
      const x = Math.round(this.xPixel(value * scale)) + 0.5;
      strokeLine(context, rule, [x, top], [x, bottom + 3]);
      context.fillText(this.run ? label + unit : label, x, bottom + 12);
    }
    if (this.run) return;
    context.fillText(xLabel, (left + right) / 2, bottom + 30);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(yLabel, -(top + bottom) / 2, 7);
    context.restore();
  }

  /** Faults are dashed lines with their labels, shaded if they end. Notes are dotted lines. */
  drawMarks(context) {
    const pixel = (time) => Math.round(clamp(this.xPixel(time), this.left, this.right)) + 0.5;
    let free = 0;
    context.save();
    for (const { start, end, label } of this.run.marks) {
      const [x, tone] = [pixel(start), colour(label ? "warn" : "muted")];
      context.fillStyle = tone;
      context.globalAlpha = 0.09;
      if (end !== null) context.fillRect(x, this.top, pixel(end) - x, this.bottom - this.top);
      context.globalAlpha = 1;
      context.setLineDash(label ? [4, 4] : [1, 4]);
      strokeLine(context, tone, [x, this.top - 2], [x, this.bottom]);
      if (label && x >= free) {
        context.fillText(label, x, this.top - 9);
        free = x + context.measureText(label).width + 6;
      }
    }
    context.restore();
  }

  /** Fills between the minimum and the maximum, which is a line where they are close. */
  drawSeries(context, { x, low, high, stroke, colour: tone }) {
    context.strokeStyle = context.fillStyle = tone;
    context.lineWidth = 1.3;
    context.setLineDash(stroke === "dashed" ? [5, 4] : []);
    const isDotted = stroke === "marks" || (x.length <= 30 && stroke !== "dashed");
    const point = (values, index) => [this.xPixel(x[index]), this.yPixel(values[index])];
    for (let first = 0, last = 0; first < x.length; first = ++last) {
      if (low[first] === null) continue;
      while (last + 1 < x.length && low[last + 1] !== null) last++;
      context.beginPath();
      for (let index = first; index <= last; index++) context.lineTo(...point(low, index));
      if (high !== low) {
        for (let index = last; index >= first; index--) context.lineTo(...point(high, index));
        context.globalAlpha = 0.6;
        context.fill();
      }
      context.globalAlpha = 0.9;
      if (stroke !== "marks") context.stroke();
      // Few points are measurements to be seen one by one, and a lone one draws no line.
      for (let index = first; index <= last && (isDotted || first === last); index++) {
        context.beginPath();
        context.arc(...point(high, index), stroke === "marks" && x.length <= 100 ? 5 : 2.5, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }

  showTime(time) {
    this.time = time;
    if (this.xRange) this.cursor.style.left = `${this.xPixel(time)}px`;
  }

  /** Rows of a label, a value and a colour: every series at a time, and the events near it. */
  valuesAt(time) {
    const { times, marks } = this.run;
    const before = indexBefore(times, time);
    const index = before + (times[before + 1] - time < time - times[before] ? 1 : 0);
    const span = this.yRange[1] - this.yRange[0];
    const format = (value) => formatNumber(value, span / 500);
    const row = ({ name, low, high, colour: tone }) => {
      const [least, most] = [low[index], high[index]];
      if (least === null) return [name, "not finite", tone];
      const isWide = most - least > span / 25;
      const value = isWide ? `${format(least)} to ${format(most)}` : format((least + most) / 2);
      return [name, `${value} ${this.data.unit}`, tone];
    };
    const near = marks.filter(({ start }) => Math.abs(this.xPixel(start) - this.xPixel(time)) < 4);
    return [
      ["time", `${times[index].toFixed(3)} s`],
      ...this.shown.map(row),
      ...near.slice(0, 3).map(({ text, label }) => [text, label ?? ""]),
    ];
  }

  /** The same for the point that is nearest to the pointer. */
  nearestPoint({ offsetX, offsetY }) {
    const format = (value, [low, high]) => formatNumber(value, (high - low) / 1000);
    let [least, rows] = [Infinity, []];
    for (const { name, x, low: y, colour: tone } of this.shown) {
      x.forEach((_, index) => {
        const distance = Math.hypot(this.xPixel(x[index]) - offsetX, this.yPixel(y[index]) - offsetY);
        if (y[index] === null || distance >= least) return;
        least = distance;
        rows = [
          [name, "", tone],
          [this.data.xLabel, format(x[index], this.xRange)],
          [this.data.yLabel, this.data.logY ? (10 ** y[index]).toPrecision(3) : format(y[index], this.yRange)],
        ];
      });
    }
    return rows;
  }

  showReadout({ offsetX }, rows) {
    const line = ([label, value, tone]) => {
      const swatch = tone ? element("span", { className: "swatch", style: `background:${tone}` }) : "";
      return element("div", {}, swatch, label, element("b", {}, value));
    };
    this.readout.replaceChildren(...rows.map(line));
    this.readout.hidden = rows.length === 0;
    const [width, room] = [this.readout.offsetWidth, this.canvas.clientWidth];
    const beside = offsetX < room / 2 ? offsetX + 14 : offsetX - 14 - width;
    this.readout.style.left = `${clamp(beside, 0, room - width)}px`;
  }
}
