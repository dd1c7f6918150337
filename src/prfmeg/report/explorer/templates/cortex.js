// The cortex: switch maps, hide a hemisphere, pick a vertex.
const READOUT = {
  x: "x (°)",
  y: "y (°)",
  sigma: "sigma (°)",
  eccentricity: "eccentricity (°)",
  polar_angle: "polar angle (°)",
  gain: "gain",
  r2: "r²",
  r2_cv: "r² held out",
};
const SIDES = { L: "left", R: "right" };
const GYRUS = "#d8d8d8";
const SULCUS = "#a8a8a8";

// The colours run anticlockwise from the left, and a conic gradient runs clockwise.
function angleWheel({ colours }) {
  const labels = Object.entries({ up: "90°", left: "180°", right: "0°", down: "−90°" });
  const disc = element("div", { background: `conic-gradient(from 270deg, ${[...colours].reverse()})` });
  const around = labels.map(([side, angle]) => element("span", { gridArea: side }, `${side} ${angle}`));
  return ["Polar angle", element("div", { className: "wheel" }, disc, ...around)];
}

class CortexPanel extends Panel {
  constructor(cortex, colours) {
    super("cortex");
    const { columns, radius, areas } = (this.cortex = cortex);
    columns.eccentricity = columns.x.map((x, unit) => Math.hypot(x, columns.y[unit]));
    columns.polar_angle = columns.x.map((x, unit) => (Math.atan2(columns.y[unit], x) * 180) / Math.PI);
    columns.size ??= columns.sigma;
    const swatches = () => areas.map(({ name, colour }) => element("span", { className: "swatch", borderColor: colour }, name));
    this.maps = [
      { name: "Polar angle (°)", values: columns.polar_angle, limits: [-180, 180], colours: colours.angle, key: angleWheel },
      { name: "Eccentricity (°)", values: columns.eccentricity, limits: [0, radius], colours: colours.eccentricity, key: colourBar },
      { name: "Size (°)", values: columns.size, limits: [0, radius / 2], colours: colours.size, key: colourBar },
      { name: "r²", values: columns.r2, limits: [0, 1], colours: colours.r2, key: colourBar },
      { name: "Area", key: swatches },
    ];
    this.choices("map", this.maps.map((map) => map.name));
    const [drawn, all] = [cortex.vertex.length, cortex.nVertices.L + cortex.nVertices.R];
    if (drawn < all) this.part("note").textContent = `${drawn.toLocaleString("en")} of the ${all.toLocaleString("en")} vertices are drawn.`;
    this.on("change", ["hemi", "vertex"], () => this.pickTyped());

    const canvas = this.part("brain");
    const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true, antialias: devicePixelRatio < 2 });
    if (gl) this.startMesh(new Mesh(canvas, gl, cortex));
    else canvas.replaceWith("This browser has no WebGL to draw the cortex with. You can still type a vertex.");
    // The best vertex in an area comes first.
    this.pick(indexOfMax(columns.r2.map((r2, unit) => r2 + (cortex.area[unit] >= 0))));
  }

  on(event, controls, act) {
    for (const name of controls) this.control(name).addEventListener(event, act);
  }

  startMesh(mesh) {
    this.mesh = mesh;
    const isOn = (name) => this.control(name).checked;
    const show = () => mesh.show([isOn("left"), isOn("right")], isOn("borders"));
    this.on("change", ["left", "right", "borders"], show);
    this.on("change", ["map"], () => this.paint());
    this.on("click", ["zoom-in"], () => mesh.zoom(1.4));
    this.on("click", ["zoom-out"], () => mesh.zoom(1 / 1.4));
    this.on("click", ["reset"], () => {
      this.control("left").checked = this.control("right").checked = true;
      show();
      mesh.reset();
    });
    followGestures(mesh, (place) => {
      const unit = mesh.vertexAt(place);
      if (unit >= 0) this.pick(unit);
    });
    show();
    this.paint();
  }

  paint() {
    const [{ cortex }, map] = [this, this.maps[this.index("map")]];
    const colourOf = (unit) => {
      if (!map.values) return cortex.areas[cortex.area[unit]]?.colour;
      return Number.isNaN(map.values[unit]) || cortex.isNoise[unit] ? null : colourAt(map.values[unit], map);
    };
    this.mesh.paint(range(cortex.vertex.length).map((unit) => colourOf(unit) ?? (cortex.inSulcus[unit] ? SULCUS : GYRUS)));
    this.key(map.key(map));
  }

  pick(unit) {
    const { columns, series, isRight, vertex, areas, area } = this.cortex;
    const hemi = isRight[unit] ? "R" : "L";
    this.control("hemi").value = hemi;
    this.control("vertex").value = vertex[unit];
    this.mesh?.mark(unit);
    const numbers = Object.entries(READOUT).filter(([name]) => name in columns).map(([name, label]) => [label, columns[name][unit]]);
    const position = series?.position[unit] ?? -1;
    const named = { hemisphere: SIDES[hemi], vertex: `${vertex[unit]}`, area: areas[area[unit]]?.name ?? "none" };
    this.readout({ ...named, ...Object.fromEntries(numbers) }, this.remarkOn(unit, position >= 0));
    this.plotPrf((name) => columns[name]?.[unit]);
    if (position < 0) return this.clear("course");
    const data = curve(series.data, position);
    const titles = { xTitle: "Volume of the averaged runs", yTitle: "BOLD (%)", name: series.fitName };
    this.plotCourse(range(data.length), data, curve(series.fit, position), titles);
  }

  remarkOn(unit, hasSeries) {
    const { columns, isNoise, series } = this.cortex;
    if (Number.isNaN(columns.x[unit])) return "No pRF was fitted at this vertex.";
    if (isNoise[unit]) return `This fit is too poor to trust its pRF${hasSeries ? "" : ", and its time series is not on this page"}.`;
    if (hasSeries) return "";
    return series ? "This page has no room for the time series of this vertex." : "These pRFs came without time series.";
  }

  plotPrf(at) {
    const { radius, model } = this.cortex;
    if (Number.isNaN(at("x"))) return this.clear("field");
    const around = (major, minor, line) => ellipse(at("x"), at("y"), major, minor, at("orientation") ?? 0, line);
    const centre = around(at("sigma_major") ?? at("size"), at("sigma_minor") ?? at("size"), { color: PREDICTED });
    const traces = [ellipse(0, 0, radius, radius, 0, { color: FAINT, width: 1 }), { ...centre, fill: "toself" }];
    if (at("surround_size")) traces.push(around(at("surround_size") / 2, at("surround_size") / 2, { color: PREDICTED, dash: "dot" }));
    this.plotField(`The ${model} pRF, out to its size`, traces, Math.max(1.15 * radius, 1.1 * Math.abs(at("x")), 1.1 * Math.abs(at("y"))));
  }

  pickTyped() {
    const { vertex, isRight, nVertices, nearestDrawn } = this.cortex;
    const [hemi, typed] = [this.control("hemi").value, this.control("vertex").valueAsNumber];
    const unit = vertex.findIndex((number, n) => number === typed && isRight[n] === Number(hemi === "R"));
    if (unit >= 0) return this.pick(unit);
    const nearest = nearestDrawn[hemi][typed];
    const remark = nearest === undefined
      ? `There is no such vertex. The ${SIDES[hemi]} hemisphere has the vertices 0 to ${nVertices[hemi] - 1}.`
      : `Vertex ${typed} is not among those drawn.${nearest < 0 ? "" : ` The nearest that is drawn is ${nearest}.`}`;
    this.readout({ hemisphere: SIDES[hemi], vertex: "none" }, remark);
    this.mesh?.mark(-1);
    for (const name of ["field", "course"]) this.clear(name);
  }
}

const showCortex = (cortex, colours) => new CortexPanel(cortex, colours);
