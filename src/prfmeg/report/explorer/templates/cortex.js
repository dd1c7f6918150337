// The cortex: turn it, switch maps, pick a vertex.
const READOUT_UNITS = { x: "°", y: "°", sigma: "°", eccentricity: "°", polar_angle: "°", gain: "", r2: "", r2_cv: "" };
const GYRUS = "#c8c8c8";
const SULCUS = "#909090";

function ellipse(x, y, major, minor, degrees, line) {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  const around = range(73).map((i) => [major * Math.cos((i * Math.PI) / 36), minor * Math.sin((i * Math.PI) / 36)]);
  const [xs, ys] = [around.map(([a, b]) => x + a * cos - b * sin), around.map(([a, b]) => y + a * sin + b * cos)];
  return { x: xs, y: ys, mode: "lines", line, hoverinfo: "skip" };
}

function showCortex(cortex, colours) {
  const panel = new Panel("cortex");
  const { columns, radius, series } = cortex;
  const size = columns.size ?? columns.sigma;
  const maps = [
    { name: "Polar angle (°)", values: columns.polar_angle, limits: [-180, 180], colours: colours.angle, tick: 90 },
    { name: "Eccentricity (°)", values: columns.eccentricity, limits: [0, radius], colours: colours.eccentricity },
    { name: "Size (°)", values: size, limits: [0, radius / 2], colours: colours.size },
    { name: "r²", values: columns.r2, limits: [0, 1], colours: colours.r2 },
    { name: "Area" },
  ];
  const [x, y, z] = range(3).map((axis) => row(cortex.points, axis));
  const [i, j, k] = range(3).map((corner) => row(cortex.faces, corner));
  // The best vertex in an area comes first.
  let picked = indexOfMax(columns.r2.map((r2, unit) => r2 + (cortex.area[unit] >= 0)));

  function colourOf(map, unit) {
    const ground = cortex.inSulcus[unit] ? SULCUS : GYRUS;
    if (!map.values) return cortex.areas[cortex.area[unit]]?.colour ?? ground;
    if (Number.isNaN(map.values[unit]) || columns.r2[unit] < cortex.minR2 || cortex.isNoise[unit]) return ground;
    const share = (map.values[unit] - map.limits[0]) / (map.limits[1] - map.limits[0]);
    return map.colours[Math.round(Math.min(Math.max(share, 0), 1) * (map.colours.length - 1))];
  }

  function keyOf(map) {
    const nowhere = { type: "scatter3d", x: [null], y: [null], z: [null], mode: "markers" };
    if (!map.values) return cortex.areas.map(({ name, colour }) => ({ ...nowhere, name: asText(name), marker: { color: colour } }));
    const [cmin, cmax] = map.limits;
    const colorbar = { ...colourBar(map.name), dtick: map.tick };
    return [{ ...nowhere, marker: { color: [cmin], cmin, cmax, colorscale: scaleOf(map.colours), colorbar } }];
  }

  // Each end of a segment lies between two vertices. Nulls keep the segments apart.
  function borderLines() {
    const ends = cortex.borders;
    const between = (axis, n) => (axis[ends[n]] + axis[ends[n + 1]]) / 2;
    const along = (axis) => range(ends.length / 4).flatMap((n) => [between(axis, 4 * n), between(axis, 4 * n + 2), null]);
    const look = { line: { color: "black", width: 5 }, hoverinfo: "skip", showlegend: false };
    return { type: "scatter3d", mode: "lines", x: along(x), y: along(y), z: along(z), ...look };
  }

  const pickedPoint = () => ({ x: [x[picked]], y: [y[picked]], z: [z[picked]] });

  function drawBrain() {
    const map = maps[panel.index("map")];
    const vertexcolor = range(x.length).map((unit) => colourOf(map, unit));
    const lighting = { ambient: 0.75, diffuse: 0.4, specular: 0, fresnel: 0 };
    const mesh = { type: "mesh3d", x, y, z, i, j, k, vertexcolor, lighting, hoverinfo: "none" };
    const marker = { color: PICKED, size: 6, line: { color: "white", width: 2 } };
    const dot = { type: "scatter3d", mode: "markers", ...pickedPoint(), marker, hoverinfo: "skip", showlegend: false };
    const hidden = () => ({ visible: false, showspikes: false });
    const camera = { eye: { x: 0, y: -1.9, z: 0.1 } };
    const borders = panel.control("borders").checked ? [borderLines()] : [];
    return panel.plot("brain", [mesh, dot, ...keyOf(map), ...borders], {
      scene: { xaxis: hidden(), yaxis: hidden(), zaxis: hidden(), aspectmode: "data", camera },
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: !map.values,
      uirevision: "kept",
    });
  }

  function showVertex() {
    const at = (name) => columns[name]?.[picked];
    const hemi = cortex.isRight[picked] ? "R" : "L";
    panel.control("hemi").value = hemi;
    panel.control("vertex").value = cortex.vertex[picked];
    const numbers = Object.entries(READOUT_UNITS)
      .filter(([name]) => name in columns)
      .map(([name, unit]) => [unit ? `${name} (${unit})` : name, at(name)]);
    const area = cortex.areas[cortex.area[picked]]?.name ?? "none";
    panel.readout({ hemi, vertex: `${cortex.vertex[picked]}`, area, ...Object.fromEntries(numbers) });

    const around = (major, minor, line) => ellipse(at("x"), at("y"), major, minor, at("orientation") ?? 0, line);
    const centre = around(at("sigma_major") ?? size[picked], at("sigma_minor") ?? size[picked], { color: PREDICTED });
    const traces = [ellipse(0, 0, radius, radius, 0, { color: SULCUS, width: 1 }), { ...centre, fill: "toself" }];
    if (columns.surround_size) traces.push(around(at("surround_size") / 2, at("surround_size") / 2, { color: PREDICTED, dash: "dot" }));
    panel.plotField(`The ${cortex.model} pRF, out to its size`, traces, 1.15 * radius);

    const position = series?.position[picked] ?? -1;
    if (position < 0) {
      const text = "This page holds the time series of the best-fitted vertices only.";
      panel.plot("course", [], { title: { text, font: { size: 13 } }, xaxis: { visible: false }, yaxis: { visible: false } });
      return;
    }
    const data = curve(series.data, position);
    const titles = { xTitle: "Volume of the averaged runs", yTitle: "BOLD (%)", name: series.fitName };
    panel.plotCourse(range(data.length), data, curve(series.fit, position), titles);
  }

  function pick(unit) {
    if (unit === picked) return showVertex();
    picked = unit;
    showVertex();
    // Redrawing inside Plotly's own click handler would set it off again.
    setTimeout(() => Plotly.restyle(panel.part("brain"), { x: [[x[unit]]], y: [[y[unit]]], z: [[z[unit]]] }, [1]), 100);
  }

  function pickTyped() {
    const isRight = Number(panel.control("hemi").value === "R");
    const unit = cortex.vertex.findIndex((vertex, n) => vertex === panel.index("vertex") && cortex.isRight[n] === isRight);
    if (unit >= 0) pick(unit);
    else panel.readout({ vertex: `${panel.control("vertex").value} is not drawn on this page` });
  }

  if (x.length < cortex.nVertices) {
    panel.part("note").textContent = `${x.length.toLocaleString("en")} of the ${cortex.nVertices.toLocaleString("en")} vertices are drawn.`;
  }
  panel.choices("map", maps.map((map) => map.name));
  for (const name of ["map", "borders"]) panel.control(name).addEventListener("change", drawBrain);
  for (const name of ["hemi", "vertex"]) panel.control(name).addEventListener("change", pickTyped);
  showVertex();
  return drawBrain().then((plot) => plot.on("plotly_click", ({ points: [point] }) => point.curveNumber === 0 && pick(point.pointNumber)));
}
