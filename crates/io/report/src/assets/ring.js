// Outputs arranged around a circle: a map of their peaks against time, and a dial at the cursor.

class RingChart extends Chart {
  constructor(data, run, seek) {
    super({ ...data, series: [] }, run, seek);
    this.dial = element("canvas", { className: "dial", role: "img", ariaLabel: `${data.title}, at the cursor` });
    this.key = element("span", { className: "key" });
    const [area, legend] = [this.canvas.parentElement, this.element.querySelector(".legend")];
    // One row of pixels for each part, so that none is lost.
    area.style.height = `${clamp(data.count, 200, 1000) + 36}px`;
    this.element.classList.add("ring");
    legend.before(element("div", { className: "beside" }, area, this.dial));
    const most = `${data.peaks.scale.toPrecision(3)} ${data.unit}`;
    legend.append(element("span", {}, `−${most}`, this.key, most), `the peak of each ${data.part} against time`);
    // This comes before the chart's own handler, which handles only the time.
    for (const kind of ["pointermove", "pointerdown"]) {
      area.addEventListener(kind, (event) => (this.pointerY = event.offsetY), true);
    }
  }

  /** The value at `index` in a string that encodes one value per character. */
  decode({ values, scale }, index) {
    const { levels } = this.data;
    return scale * ((2 * levels.indexOf(values[index])) / (levels.length - 1) - 1);
  }

  draw() {
    const { run, data } = this;
    const context = freshContext(this.canvas);
    this.tones = colour("series").split(/\s+/).slice(0, 2);
    this.key.style.background = `linear-gradient(to right, ${this.tones[0]}, transparent, ${this.tones[1]})`;
    this.xRange = [run.start, run.end > run.start ? run.end : run.start + 1];
    this.yRange = [-0.5, data.count - 0.5];
    this.drawAxes(context);
    context.imageSmoothingEnabled = false;
    const map = this.paintMap();
    context.clearRect(this.left, this.top, this.right - this.left, this.bottom - this.top);
    context.drawImage(map, this.left, this.top, this.right - this.left, this.bottom - this.top);
    context.strokeStyle = colour("rule");
    context.strokeRect(this.left - 0.5, this.top - 0.5, this.right - this.left + 1, this.bottom - this.top + 1);
    this.drawMarks(context);
    this.cursor.style.top = `${this.top}px`;
    this.cursor.style.height = `${this.bottom - this.top}px`;
    this.showTime(this.time ?? run.start);
  }

  /** One image column per plot pixel, with the peak of the data columns that it covers. */
  paintMap() {
    const { count, times, peaks } = this.data;
    const width = Math.max(1, Math.round(this.right - this.left));
    const image = new ImageData(width, count);
    const channels = this.tones.map((tone) => tone.match(/\w\w/g).map((hex) => parseInt(hex, 16)));
    for (let x = 0; x < width; x++) {
      const [first, last] = [x, x + 1].map((edge) => indexBefore(times, this.xAt(this.left + edge)));
      for (let part = 0; part < count; part++) {
        let peak = 0;
        for (let column = first; column === first || column < last; column++) {
          const value = this.decode(peaks, column * count + part);
          if (Math.abs(value) > Math.abs(peak)) peak = value;
        }
        const opacity = (255 * Math.abs(peak)) / (peaks.scale || 1);
        image.data.set([...channels[Number(peak > 0)], opacity], 4 * ((count - 1 - part) * width + x));
      }
    }
    const map = element("canvas", { width, height: count });
    map.getContext("2d").putImageData(image, 0, 0);
    return map;
  }

  showTime(time) {
    super.showTime(time);
    if (!this.tones) return;
    const { count, times, firsts, part, unit } = this.data;
    const column = indexBefore(times, time);
    const context = freshContext(this.dial);
    const [width, height] = [this.dial.clientWidth, this.dial.clientHeight];
    const [x, y, reach] = [width / 2, (height - 14) / 2, Math.min(width, height - 14) / 2];
    const radius = 0.55 * reach;
    const at = (index, distance) => {
      const angle = (2 * Math.PI * index) / count;
      return [x + distance * Math.cos(angle), y - distance * Math.sin(angle)];
    };
    strokeLine(context, colour("muted"), ...Array.from({ length: count + 1 }, (_, index) => at(index, radius)));
    for (let index = 0; index < count; index++) {
      const value = this.decode(firsts[column], index);
      const length = ((reach - radius) * Math.abs(value)) / this.data.peaks.scale;
      if (length > 0) strokeLine(context, this.tones[Number(value > 0)], at(index, radius), at(index, radius + length));
    }
    Object.assign(context, { fillStyle: colour("muted"), textAlign: "center", textBaseline: "middle" });
    for (const quarter of [0, 1, 2, 3]) {
      const index = Math.round((quarter * count) / 4);
      context.fillText(index, ...at(index, radius - 13));
    }
    context.fillText(part, x, y);
    context.fillText(`${times[column].toFixed(3)} s: up to ${firsts[column].scale.toPrecision(3)} ${unit}`, x, height - 8);
  }

  valuesAt(time) {
    const { count, times, peaks, part, unit } = this.data;
    const column = indexBefore(times, time);
    const index = clamp(Math.floor(((this.bottom - this.pointerY) / (this.bottom - this.top)) * count), 0, count - 1);
    const peak = formatNumber(this.decode(peaks, column * count + index), (peaks.scale || 1) / 45);
    return [["time", `${times[column].toFixed(3)} s`], [part, String(index)], ["peak", `${peak} ${unit}`]];
  }
}
