// What the views share.
const MEASURED = "#222222";
const PREDICTED = "#D55E00";
const PICKED = "#009E73";
const FAINT = "#909090";

function colourAt(value, { limits: [low, high], colours }) {
  return colours[Math.round(clamp((value - low) / (high - low), 0, 1) * (colours.length - 1))];
}

// Labels only ever become text nodes, so that no name is read as HTML.
function element(tag, { className = "", ...style }, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  Object.assign(made.style, style);
  made.append(...children);
  return made;
}

function colourBar({ name, limits: [low, high], colours }) {
  const ticks = [low, (low + high) / 2, high].map((value) => element("span", {}, `${+value.toPrecision(3)}`));
  const bar = element("div", { background: `linear-gradient(to right, ${colours})` });
  return [name, element("div", { className: "colour-bar" }, bar, element("div", {}, ...ticks))];
}

function ellipse(x, y, major, minor, degrees, line) {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  const around = range(73).map((i) => [major * Math.cos((i * Math.PI) / 36), minor * Math.sin((i * Math.PI) / 36)]);
  const [xs, ys] = [around.map(([a, b]) => x + a * cos - b * sin), around.map(([a, b]) => y + a * sin + b * cos)];
  return { x: xs, y: ys, mode: "lines", line };
}

class Panel {
  constructor(id) {
    this.root = document.getElementById(id);
    this.root.hidden = false;
  }

  part(name) {
    return this.root.querySelector(`[data-part=${name}]`);
  }

  control(name) {
    return this.root.querySelector(`[name=${name}]`);
  }

  choices(name, labels, chosen = 0) {
    this.control(name).replaceChildren(...labels.map((label, i) => new Option(label, i, false, i === chosen)));
  }

  slider(name, labels, chosen) {
    const input = Object.assign(this.control(name), { min: 0, max: labels.length - 1, value: chosen });
    const show = () => (input.nextElementSibling.textContent = labels[input.value]);
    input.addEventListener("input", show);
    show();
  }

  index(name) {
    return Number(this.control(name).value);
  }

  readout(values, remark = "") {
    const entries = Object.entries(values).map(([name, value]) => {
      const shown = typeof value === "string" ? value : Number.isNaN(value) ? "n/a" : `${+value.toPrecision(4)}`;
      return element("div", {}, element("dt", {}, name), element("dd", {}, shown));
    });
    this.root.querySelector(".readout").replaceChildren(...entries);
    this.root.querySelector(".remark").textContent = remark;
  }

  key(parts) {
    this.root.querySelector(".key").replaceChildren(...parts);
  }

  // A plot that listens to fingers would catch the swipes that scroll the page.
  plot(name, traces, layout, staticPlot = matchMedia("(any-pointer: coarse)").matches) {
    const look = { margin: { l: 55, r: 10, t: 28, b: 40 }, font: { size: 12 }, showlegend: false };
    return Plotly.react(this.part(name), traces, { ...look, ...layout }, { displayModeBar: false, responsive: true, staticPlot });
  }

  clear(name) {
    this.plot(name, [], { xaxis: { visible: false }, yaxis: { visible: false } }, true);
  }

  // Measured against predicted, with a line at `mark` if given. A zoom lasts until a double click.
  plotCourse(x, measured, predicted, { xTitle, yTitle, mark, name = "predicted", mode = "lines", others = [] }) {
    const line = { type: "line", x0: mark, x1: mark, y0: 0, y1: 1, yref: "paper", line: { color: PICKED } };
    const traces = [
      { x, y: measured, name: "measured", mode, line: { color: MEASURED, width: 1 }, marker: { size: 5 } },
      { x, y: predicted, name, mode: "lines", line: { color: PREDICTED } },
      ...others,
    ];
    this.plot("course", traces, {
      xaxis: { title: { text: xTitle }, uirevision: "kept" },
      yaxis: { title: { text: yTitle }, fixedrange: true },
      shapes: mark === undefined ? [] : [line],
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
    });
  }

  plotField(text, traces, radius) {
    const axis = (name) => ({ title: { text: `${name} (°)` }, range: [-radius, radius], constrain: "domain" });
    const layout = { title: { text, font: { size: 13 } }, xaxis: axis("x"), yaxis: { ...axis("y"), scaleanchor: "x" } };
    this.plot("field", traces, layout, true);
  }
}
