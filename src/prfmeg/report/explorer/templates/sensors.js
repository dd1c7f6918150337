// The sensors of one MEG task: pick one, and step through stimuli, rotations and time.
const centres = (n, half) => range(n).map((i) => ((2 * i + 1) / n - 1) * half);

class SensorPanel extends Panel {
  constructor(id, task, colours) {
    super(id);
    Object.assign(this, { task, colours });
  }

  async start(sensor, draw) {
    this.choices("sensor", this.task.channels, sensor);
    this.root.querySelector(".controls").addEventListener("input", draw);
    await draw();
    this.part("head").on("plotly_click", ({ points: [point] }) => {
      this.control("sensor").value = point.pointNumber;
      draw();
    });
  }

  plotHead(text, values, marker) {
    const [x, y] = [row(this.task.places, 0), row(this.task.places, 1)];
    const sensor = this.index("sensor");
    const line = { color: "#bbbbbb", width: 0.5 };
    const ring = { size: 15, symbol: "circle-open", color: PICKED, line: { width: 3 } };
    const outline = { color: MEASURED, width: 1 };
    const traces = [
      { x, y, mode: "markers", text: this.task.channels.map(asText), hoverinfo: "text", marker: { size: 8, color: Array.from(values), line, ...marker } },
      { x: [x[sensor]], y: [y[sensor]], mode: "markers", marker: ring, hoverinfo: "skip" },
      { x: [-0.12, 0, 0.12], y: [1.07, 1.2, 1.07], mode: "lines", line: outline, hoverinfo: "skip" },
      ellipse(0, 0, 1.08, 1.08, 0, outline),
    ];
    return this.plot("head", traces, {
      title: { text, font: { size: 13 } },
      xaxis: { visible: false, range: [-1.12, 1.12] },
      yaxis: { visible: false, range: [-1.12, 1.22], scaleanchor: "x" },
      margin: { l: 0, r: 0, t: 28, b: 0 },
    });
  }

  // The sensor's response to a patch at each place, with the pRFs turned anticlockwise by `degrees`.
  plotView(aperture, degrees = 0) {
    const { apertures, extent, fields } = this.task;
    const seen = curve(fields, this.index("sensor"));
    const [n, radius, peak] = [Math.sqrt(seen.length), Math.max(...extent), largest(seen)];
    const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
    const patch = (position) => Math.floor(((position / radius + 1) * n) / 2);
    const places = centres(n, radius);
    const z = places.map((y) =>
      places.map((x) => {
        const [down, across] = [patch(x * sin - y * cos), patch(x * cos + y * sin)];
        return Math.min(down, across) < 0 || Math.max(down, across) >= n ? 0 : seen[down * n + across] / peak;
      }),
    );
    const look = { colorscale: scaleOf(this.colours.signed), zmin: -1, zmax: 1, zsmooth: "best", hoverinfo: "skip" };
    const traces = [{ type: "heatmap", x: places, y: places, z, ...look, colorbar: colourBar("Share of the peak") }];
    if (aperture >= 0) {
      const [, rows, columns] = apertures.shape;
      traces.push({
        type: "contour",
        x: centres(columns, extent[0]),
        y: centres(rows, -extent[1]),
        z: range(rows).map((down) => Array.from(row(apertures, aperture * rows + down))),
        contours: { start: 50, end: 50, coloring: "none" },
        line: { color: MEASURED, width: 1.5 },
        hoverinfo: "skip",
      });
    }
    this.plotField("What the sensor sees", traces, radius);
  }
}

function showSteadyState(task, colours) {
  const panel = new SensorPanel("steady", task, colours);
  const epochs = range(task.aperture.length).map((epoch) => epoch + 1);
  panel.slider("event", epochs, task.aperture.findIndex((aperture) => aperture >= 0));
  panel.slider("rotation", task.rotations.map((degrees) => `${degrees}°`), Math.max(task.rotations.indexOf(0), 0));
  return panel.start(indexOfMax(task.columns.r2), () => {
    const [sensor, epoch, step] = ["sensor", "event", "rotation"].map((name) => panel.index(name));
    const r2 = row(task.r2, step);
    const numbers = Object.entries(task.columns).map(([name, values]) => [name, values[sensor]]);
    panel.readout({ channel: task.channels[sensor], ...Object.fromEntries(numbers), "r2 at this rotation": r2[sensor] });
    panel.plotView(task.aperture[epoch], task.rotations[step]);
    const [measured, predicted] = [task.measured, task.predicted].map((all) => curve(all, step * task.channels.length + sensor));
    panel.plotCourse(epochs, measured, predicted, { xTitle: "Epoch", yTitle: `Response (${task.units[sensor]})`, mark: epoch + 1, mode: "markers" });
    const marker = { colorscale: scaleOf(colours.sensors), cmin: 0, cmax: 1, colorbar: colourBar("r²") };
    return panel.plotHead("Variance explained", r2, marker);
  });
}

function showEvoked(task, colours) {
  const panel = new SensorPanel("evoked", task, colours);
  const count = task.channels.length;
  const strongest = indexOfMax(task.predicted.scale);
  const peaks = {};
  task.measured.scale.forEach((scale, n) => {
    const unit = task.units[n % count];
    peaks[unit] = Math.max(peaks[unit] ?? 0, 127 * scale);
  });
  panel.slider("event", task.aperture.map((aperture) => aperture + 1), Math.floor(strongest / count));
  panel.slider("time", task.times.map((time) => `${time} ms`), indexOfMax(curve(task.predicted, strongest).map(Math.abs)));
  return panel.start(strongest % count, () => {
    const [sensor, stimulus, time] = ["sensor", "event", "time"].map((name) => panel.index(name));
    const [measured, predicted] = [task.measured, task.predicted].map((all) => curve(all, stimulus * count + sensor));
    const unit = task.units[sensor];
    panel.readout({ channel: task.channels[sensor], [`measured (${unit})`]: measured[time].toFixed(0), [`predicted (${unit})`]: predicted[time].toFixed(0) });
    panel.plotView(task.aperture[stimulus]);
    panel.plotCourse(task.times, measured, predicted, { xTitle: "Time from onset (ms)", yTitle: `Field (${unit})`, mark: task.times[time] });
    const field = task.units.map((name, n) => curve(task.measured, stimulus * count + n)[time] / peaks[name]);
    const marker = { colorscale: scaleOf(colours.signed), cmin: -1, cmax: 1, colorbar: colourBar("Share of the sensor type's peak") };
    return panel.plotHead("Measured field", field, marker);
  });
}
