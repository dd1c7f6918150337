// The sensors of one task: pick one, and step through stimuli, rotations and time.
const STATISTICS = { r2: "r²", r2_held_out: "r² held out", p_corrected: "corrected p", phase_rad: "phase (rad)" };
const SENSOR_REACH = 0.12;

const centres = (n, half) => range(n).map((i) => ((2 * i + 1) / n - 1) * half);

// The fovea outweighs the rest of the field, which an even scale would leave white.
function steepAtZero(colours) {
  const signed = colours.map((_, i) => (2 * i) / (colours.length - 1) - 1);
  return colours.map((colour, i) => [(1 + signed[i] * Math.abs(signed[i])) / 2, colour]);
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

class SensorPanel extends Panel {
  constructor(id, task, colours) {
    super(id);
    Object.assign(this, { task, colours });
    if (task.addsUp) return;
    this.part("note").textContent = `In the ${task.prfModel} model the responses to small patches do not add up to that to a whole stimulus, so the map is only a guide.`;
  }

  start(sensor, draw) {
    const head = this.part("head");
    const [x, y] = [row(this.task.places, 0), row(this.task.places, 1)];
    this.choices("sensor", this.task.channels, sensor);
    this.drawHead(x, y);
    this.root.querySelector(".controls").addEventListener("input", draw);
    // A finger is wider than a sensor's dot, so the nearest counts.
    head.addEventListener("click", (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(head.getScreenCTM().inverse());
      const nearness = x.map((_, n) => -Math.hypot(x[n] - at.x, y[n] + at.y));
      const nearest = indexOfMax(nearness);
      if (-nearness[nearest] > SENSOR_REACH) return;
      this.control("sensor").value = nearest;
      draw();
    });
    draw();
  }

  // The y of SVG points down.
  drawHead(x, y) {
    const { heads, channels } = this.task;
    const { size } = heads[0];
    const outlines = heads.map((head) =>
      shape("g", { transform: `translate(${head.x}) scale(${size})` },
        shape("path", { d: "M-.12-1.07 0-1.2 .12-1.07 M0-1.08 a1.08 1.08 0 1 0 .001 0", fill: "none", stroke: MEASURED, "stroke-width": 0.008 }),
        shape("text", { y: 13, transform: "scale(.1)", "font-size": 1.6, "text-anchor": "middle" }, head.label)));
    const look = { r: 0.03 * size, stroke: "#aaaaaa", "stroke-width": 0.004 * size };
    this.dots = channels.map((name, n) => shape("circle", { cx: x[n], cy: -y[n], ...look }, shape("title", {}, name)));
    this.ring = shape("circle", { r: 0.055 * size, fill: "none", stroke: PICKED, "stroke-width": 0.02 * size });
    this.part("head").setAttribute("viewBox", `-1.12 ${-1.22 * size} 2.24 ${(heads.length > 1 ? 2.6 : 2.34) * size}`);
    this.part("head").replaceChildren(...outlines, ...this.dots, this.ring);
  }

  paintHead(values, scale) {
    this.dots.forEach((circle, n) => circle.setAttribute("fill", Number.isNaN(values[n]) ? FAINT : colourAt(values[n], scale)));
    for (const name of ["cx", "cy"]) this.ring.setAttribute(name, this.dots[this.index("sensor")].getAttribute(name));
    this.key(colourBar(scale));
  }

  // Says so, and empties the plots, if the fit left the sensor out.
  refuses(sensor) {
    if (!this.task.isLeftOut[sensor]) return false;
    this.readout({ sensor: this.task.channels[sensor] }, "This sensor was left out of the fit.");
    for (const name of ["field", "course"]) this.clear(name);
    return true;
  }

  // `seen` is the response to each patch, row by row from the top. It is turned anticlockwise by `degrees`.
  plotView(seen, peak, aperture, degrees = 0) {
    const { apertures, extent } = this.task;
    const [n, radius] = [Math.sqrt(seen.length), Math.max(...extent)];
    const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
    const patch = (position) => Math.floor(((position / radius + 1) * n) / 2);
    const places = centres(n, radius);
    const z = places.map((y) =>
      places.map((x) => {
        const [down, across] = [patch(x * sin - y * cos), patch(x * cos + y * sin)];
        return Math.min(down, across) < 0 || Math.max(down, across) >= n ? null : seen[down * n + across] / (peak || 1);
      }),
    );
    const colorbar = { title: { text: "Share of the largest response", side: "right" }, thickness: 12, len: 0.8, outlinewidth: 0 };
    const traces = [{ type: "heatmap", x: places, y: places, z, colorscale: steepAtZero(this.colours.signed), zmin: -1, zmax: 1, zsmooth: "best", colorbar }];
    if (aperture >= 0) {
      const [, rows, columns] = apertures.shape;
      const image = range(rows).map((down) => Array.from(row(apertures, aperture * rows + down)));
      const half = largest(image.flat()) / 2 || 50;
      const outline = { contours: { start: half, end: half, coloring: "none" }, line: { color: MEASURED, width: 1.5 } };
      traces.push({ type: "contour", x: centres(columns, extent[0]), y: centres(rows, -extent[1]), z: image, ...outline });
    }
    this.plotField("What the sensor sees", traces, radius);
  }
}

function showSteadyState(task, colours) {
  const panel = new SensorPanel("steady", task, colours);
  const epochs = range(task.aperture.length).map((epoch) => epoch + 1);
  const unrotated = task.rotations.indexOf(0);
  const [best, firstStep] = [indexOfMax(task.columns.r2), Math.max(unrotated, 0)];
  panel.slider("event", epochs, indexOfMax(curve(task.predicted, firstStep * task.channels.length + best)));
  panel.slider("rotation", task.rotations.map((degrees) => `${degrees}°`), firstStep);
  panel.start(best, () => {
    const [sensor, epoch, step] = ["sensor", "event", "rotation"].map((name) => panel.index(name));
    const r2 = row(task.r2, step);
    panel.paintHead(r2, { name: "Variance explained (r²)", limits: [0, 1], colours: colours.sensors });
    if (panel.refuses(sensor)) return;
    const numbers = Object.entries(task.columns).map(([name, values]) => [STATISTICS[name], values[sensor]]);
    const isRotated = step !== unrotated;
    const remark = isRotated ? "The measured dots have moved too, because their phase is fitted anew. See below." : "";
    panel.readout({ sensor: task.channels[sensor], ...Object.fromEntries(numbers), "r² at this rotation": r2[sensor] }, remark);
    const seen = curve(task.fields, sensor);
    panel.plotView(seen, largest(seen), task.aperture[epoch], task.rotations[step]);
    const at = (all, step) => curve(all, step * task.channels.length + sensor);
    const before = { x: epochs, name: "measured at 0°", mode: "markers", marker: { color: FAINT, size: 5, symbol: "circle-open" } };
    const others = isRotated && unrotated >= 0 ? [{ ...before, y: at(task.measured, unrotated) }] : [];
    const titles = { xTitle: "Epoch", yTitle: `Response (${task.units[sensor]})` };
    panel.plotCourse(epochs, at(task.measured, step), at(task.predicted, step), { ...titles, mark: epoch + 1, mode: "markers", others });
  });
}

function showEvoked(task, colours) {
  const panel = new SensorPanel("evoked", task, colours);
  const [count, nAreas] = [task.channels.length, task.weights.shape[1]];
  const weights = task.times.map((_, time) => Array.from(row(task.weights, time)));
  const predictedAt = (n) => weights.map((ofAreas) => dot(ofAreas, row(task.predictors, n)));
  const peaks = {};
  task.measured.scale.forEach((scale, n) => {
    const unit = task.units[n % count];
    peaks[unit] = Math.max(peaks[unit] ?? 0, 127 * scale || 0);
  });
  const strongest = indexOfMax(task.measured.scale.map((_, n) => largest(predictedAt(n))));
  panel.slider("event", task.aperture.map((aperture) => aperture + 1), Math.floor(strongest / count));
  panel.slider("time", task.times.map((time) => `${time} ms`), indexOfMax(predictedAt(strongest).map(Math.abs)));
  panel.start(strongest % count, () => {
    const [sensor, stimulus, time] = ["sensor", "event", "time"].map((name) => panel.index(name));
    const { steps, scale } = task.measured;
    const shares = task.units.map((unit, n) => (row(steps, stimulus * count + n)[time] * scale[stimulus * count + n]) / peaks[unit]);
    panel.paintHead(shares, { name: "Measured, as a share of the sensor type's largest", limits: [-1, 1], colours: colours.signed });
    if (panel.refuses(sensor)) return;
    const [n, unit] = [stimulus * count + sensor, task.units[sensor]];
    const [measured, predicted] = [curve(task.measured, n), predictedAt(n)];
    // No more digits than the packed curve holds.
    const shown = (values) => values[time].toFixed(clamp(Math.ceil(-Math.log10(scale[n])), 0, 6));
    panel.readout({ sensor: task.channels[sensor], [`measured (${unit})`]: shown(measured), [`predicted (${unit})`]: shown(predicted) });
    const byArea = range(nAreas).map((area) => curve(task.fields, sensor * nAreas + area));
    const patches = byArea[0].map((_, patch) => byArea.map((field) => field[patch]));
    const seen = weights.map((ofAreas) => patches.map((patch) => dot(ofAreas, patch)));
    panel.plotView(seen[time], largest(seen.map(largest)), task.aperture[stimulus]);
    panel.plotCourse(task.times, measured, predicted, { xTitle: "Time from onset (ms)", yTitle: `Response (${unit})`, mark: task.times[time] });
  });
}
