// Builds the page from its data, and keeps one time cursor for all of its views and charts.

/** Plays and scrubs through a run. */
class Player {
  constructor(run, show) {
    Object.assign(this, { run, show, time: run.start, request: null });
    this.button = element("button", { onclick: () => (this.request ? this.pause() : this.play()) }, "Play");
    this.slider = element("input", { type: "range", min: run.start, max: run.end, step: "any", ariaLabel: "Time" });
    this.slider.oninput = () => this.seek(this.slider.valueAsNumber);
    const speeds = [0.1, 0.25, 1, 4, 16, 100, 1000].filter((speed) => speed <= Math.max(4, run.end / 4));
    const options = speeds.map((value) => element("option", { value, selected: value === 1 }, `${value}×`));
    this.speed = element("select", { ariaLabel: "Speed" }, ...options);
    this.clock = element("output", { ariaLive: "off" });
    this.element = element("div", { id: "player", className: "card" }, this.button, this.slider, this.clock, this.speed);
  }

  seek(time) {
    this.time = this.slider.value = clamp(time, this.run.start, this.run.end);
    this.clock.value = `${this.time.toFixed(3)} s`;
    this.show(this.time);
  }

  play() {
    if (this.time >= this.run.end) this.seek(this.run.start);
    let last;
    const frame = (now) => {
      this.request = requestAnimationFrame(frame);
      this.seek(this.time + ((now - (last ?? now)) / 1000) * this.speed.value);
      last = now;
      if (this.time >= this.run.end) this.pause();
    };
    this.request = requestAnimationFrame(frame);
    this.button.textContent = "Pause";
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.request = null;
    this.button.textContent = "Play";
  }
}

const { run, charts: chartData = [], plots: plotData = [] } = JSON.parse(document.getElementById("data").textContent);
const player = run && new Player(run, (time) => figures.forEach((figure) => figure.showTime(time)));
const seek = (time) => player.seek(time);
const charts = [
  ...chartData.map((chart) => new Chart(chart, run, seek)),
  ...(run?.rings ?? []).map((ring) => new RingChart(ring, run, seek)),
];
const views = (run?.mechanisms ?? []).map((mechanism) => new View(mechanism));
const figures = [...views, ...charts];
const plots = plotData.map((plot) => (plot.heat ? new HeatChart(plot) : new Chart(plot)));

const unplaced = plots.map((plot) => plot.element);
for (const group of document.querySelectorAll(".charts")) group.append(...unplaced.splice(0, group.dataset.count));
document.getElementById("charts")?.append(...charts.map((chart) => chart.element));
document.getElementById("views")?.append(...views.map((view) => view.element));
if (player && figures.length) {
  document.getElementById("charts").before(player.element);
  for (const link of document.querySelectorAll("[data-time]")) {
    link.onclick = () => player.seek(Number(link.dataset.time));
  }
  player.seek(run.start);
}
for (const figure of [...figures, ...plots]) {
  figure.draw();
  new ResizeObserver(() => figure.draw()).observe(figure.canvas);
  matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", () => figure.draw());
}
// An off-screen view skips its frames, so it catches up when it comes back.
for (const view of views) new IntersectionObserver(() => view.draw()).observe(view.canvas);
