// What the views share.
const MEASURED = "#222222";
const PREDICTED = "#D55E00";
const PICKED = "#009E73";

// Plotly reads tags in its text.
const asText = (label) => label.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const scaleOf = (colours) => colours.map((colour, i) => [i / (colours.length - 1), colour]);
const colourBar = (text) => ({ title: { text, side: "right" }, thickness: 12, len: 0.7, outlinewidth: 0 });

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

  readout(values) {
    const entries = Object.entries(values).map(([name, value]) => {
      const entry = document.createElement("div");
      const shown = typeof value === "string" ? value : Number.isNaN(value) ? "n/a" : +value.toPrecision(4);
      entry.appendChild(document.createElement("dt")).textContent = name;
      entry.appendChild(document.createElement("dd")).textContent = shown;
      return entry;
    });
    this.root.querySelector(".readout").replaceChildren(...entries);
  }

  plot(name, traces, layout) {
    const look = { margin: { l: 55, r: 10, t: 28, b: 40 }, font: { size: 12 }, showlegend: false };
    return Plotly.react(this.part(name), traces, { ...look, ...layout }, { displayModeBar: false, responsive: true });
  }

  // Measured against predicted, with a line at `mark` if given.
  plotCourse(x, measured, predicted, { xTitle, yTitle, mark, name = "predicted", mode = "lines" }) {
    const line = { type: "line", x0: mark, x1: mark, y0: 0, y1: 1, yref: "paper", line: { color: PICKED } };
    const traces = [
      { x, y: measured, name: "measured", mode, line: { color: MEASURED, width: 1 }, marker: { size: 5 } },
      { x, y: predicted, name, mode: "lines", line: { color: PREDICTED } },
    ];
    this.plot("course", traces, {
      xaxis: { title: { text: xTitle } },
      yaxis: { title: { text: yTitle } },
      shapes: mark === undefined ? [] : [line],
      showlegend: true,
      legend: { orientation: "h", y: 1.2 },
    });
  }

  plotField(text, traces, radius) {
    const axis = (name) => ({ title: { text: `${name} (°)` }, range: [-radius, radius], constrain: "domain" });
    this.plot("field", traces, {
      title: { text, font: { size: 13 } },
      xaxis: axis("x"),
      yaxis: { ...axis("y"), scaleanchor: "x" },
    });
  }
}
