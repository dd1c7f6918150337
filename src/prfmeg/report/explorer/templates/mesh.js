// Draws both hemispheres with WebGL, and finds the vertex under a point.
// Plotly's 3D scenes pick while they are dragged, and take neither a tap nor a pinch.
const VERTEX_SHADER = `#version 300 es
  in vec3 point, normal, colour;
  uniform mat3 axes;
  uniform vec3 centre, scale, shift;
  uniform float dotSize;
  out vec3 lit;
  void main() {
    gl_Position = vec4((point - centre) * axes * scale + shift, 1);
    gl_PointSize = dotSize;
    lit = colour * (0.6 + 0.4 * abs((normal * axes).z) / max(length(normal), 1e-9));
  }`;
const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  in vec3 lit;
  uniform float dotSize;
  out vec4 pixel;
  void main() {
    float fromMiddle = dotSize > 0.0 ? length(gl_PointCoord - 0.5) : 0.0;
    if (fromMiddle > 0.5) discard;
    pixel = vec4(fromMiddle > 0.35 ? vec3(1) : lit, 1);
  }`;
const FROM_BEHIND = { azimuth: 0, elevation: 0, zoom: 1, x: 0, y: 0 };
const ZOOMS = [0.5, 30];
const TOWARD_THE_EYE = -0.02;

const rgbOf = (hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16) / 255);

function vertexNormals(points, faces) {
  const normals = new Float32Array(points.length);
  for (let face = 0; face < faces.length; face += 3) {
    const [a, b, c] = [3 * faces[face], 3 * faces[face + 1], 3 * faces[face + 2]];
    for (let axis = 0; axis < 3; axis++) {
      const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
      const area = (points[b + u] - points[a + u]) * (points[c + v] - points[a + v]) - (points[b + v] - points[a + v]) * (points[c + u] - points[a + u]);
      for (const corner of [a, b, c]) normals[corner + axis] += area;
    }
  }
  return normals;
}

class Mesh {
  // `x` and `y` of the view are in pixels from the canvas's middle, with y up.
  view = { ...FROM_BEHIND };
  picked = -1;

  constructor(canvas, gl, { points, faces, borders, isRight }) {
    Object.assign(this, { canvas, gl, points, allFaces: faces, borders, isRight });
    this.program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
    this.buffers = Object.fromEntries(["point", "normal", "colour", "line", "faces"].map((name) => [name, gl.createBuffer()]));
    this.upload("point", points);
    this.upload("normal", vertexNormals(points, faces));
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  upload(name, values, target = this.gl.ARRAY_BUFFER) {
    this.gl.bindBuffer(target, this.buffers[name]);
    this.gl.bufferData(target, values, this.gl.STATIC_DRAW);
  }

  paint(colours) {
    const rgb = new Map([...new Set(colours)].map((hex) => [hex, rgbOf(hex)]));
    const values = new Float32Array(3 * colours.length);
    colours.forEach((hex, unit) => values.set(rgb.get(hex), 3 * unit));
    this.upload("colour", values);
    this.redraw();
  }

  // `sides` says whether the left and the right hemisphere are shown. What is shown is centred.
  show(sides, withBorders) {
    const isShown = (this.isShown = (unit) => sides[this.isRight[unit]]);
    this.faces = Uint32Array.from(this.allFaces.filter(isShown));
    this.upload("faces", this.faces, this.gl.ELEMENT_ARRAY_BUFFER);
    // Each end of a border's segment lies between two vertices.
    const ends = range(withBorders ? this.borders.shape[0] : 0).map((n) => row(this.borders, n)).filter(([a]) => isShown(a));
    this.upload("line", Float32Array.from(ends.flatMap(([a, b]) => range(3).map((axis) => (this.points[3 * a + axis] + this.points[3 * b + axis]) / 2))));
    this.nEnds = ends.length;
    const shown = range(this.isRight.length).filter(isShown).map((unit) => row(this.points, unit));
    const farthest = (axis, pick) => shown.reduce((most, point) => pick(most, point[axis]), shown[0]?.[axis]);
    this.centre = range(3).map((axis) => (farthest(axis, Math.min) + farthest(axis, Math.max)) / 2);
    this.radius = largest(shown.map((point) => Math.hypot(...this.centre.map((middle, axis) => point[axis] - middle))));
    this.redraw();
  }

  mark(unit) {
    this.picked = unit;
    this.redraw();
  }

  turn(dx, dy) {
    this.view.azimuth -= dx / 100;
    this.view.elevation = clamp(this.view.elevation + dy / 100, -Math.PI / 2, Math.PI / 2);
    this.redraw();
  }

  move(dx, dy) {
    this.view.x += dx;
    this.view.y -= dy;
    this.redraw();
  }

  // What lies at `about`, a point of the window, stays there.
  zoom(factor, about) {
    const { view } = this;
    const [x, y] = about ? this.onCanvas(about) : [0, 0];
    const by = clamp(view.zoom * factor, ...ZOOMS) / view.zoom;
    Object.assign(view, { zoom: view.zoom * by, x: x + (view.x - x) * by, y: y + (view.y - y) * by });
    this.redraw();
  }

  reset() {
    this.view = { ...FROM_BEHIND };
    this.redraw();
  }

  onCanvas({ x, y }) {
    const box = this.canvas.getBoundingClientRect();
    return [x - box.left - box.width / 2, box.top + box.height / 2 - y];
  }

  // The screen's right, its up, and the way to the eye, in the cortex's coordinates.
  get axes() {
    const [a, e] = [this.view.azimuth, this.view.elevation];
    const { cos, sin } = Math;
    return [[cos(a), sin(a), 0], [-sin(a) * sin(e), cos(a) * sin(e), cos(e)], [sin(a) * cos(e), -cos(a) * cos(e), sin(e)]];
  }

  get pixelsPerUnit() {
    return (this.view.zoom * Math.min(this.canvas.clientWidth, 1.35 * this.canvas.clientHeight)) / (2 * this.radius);
  }

  // The nearest corner of the frontmost triangle at a point of the window, or -1.
  vertexAt(place) {
    const [[atX, atY], { faces, view, pixelsPerUnit }] = [this.onCanvas(place), this];
    const along = (axis, offset) => {
      const middle = dot(axis, this.centre);
      return range(this.isRight.length).map((unit) => (dot(axis, row(this.points, unit)) - middle) * pixelsPerUnit + offset);
    };
    const [x, y, z] = this.axes.map((axis, n) => along(axis, [view.x - atX, view.y - atY, 0][n]));
    let [found, front] = [-1, -Infinity];
    for (let face = 0; face < faces.length; face += 3) {
      const [a, b, c] = [faces[face], faces[face + 1], faces[face + 2]];
      const shares = [x[b] * y[c] - x[c] * y[b], x[c] * y[a] - x[a] * y[c], x[a] * y[b] - x[b] * y[a]];
      const whole = shares[0] + shares[1] + shares[2];
      if (!whole || shares.some((share) => share / whole < 0)) continue;
      const depth = dot(shares, [z[a], z[b], z[c]]) / whole;
      if (depth > front) [found, front] = [[a, b, c][indexOfMax(shares.map(Math.abs))], depth];
    }
    return found;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  // An attribute comes from a buffer, or is the same for all vertices.
  feed(sources) {
    const { gl } = this;
    for (const [name, source] of Object.entries(sources)) {
      const slot = gl.getAttribLocation(this.program, name);
      if (typeof source === "string") {
        gl.bindBuffer(gl.ARRAY_BUFFER, this.buffers[source]);
        gl.enableVertexAttribArray(slot);
        gl.vertexAttribPointer(slot, 3, gl.FLOAT, false, 0, 0);
      } else {
        gl.disableVertexAttribArray(slot);
        gl.vertexAttrib3fv(slot, source);
      }
    }
  }

  draw() {
    const { gl, canvas, view, axes, pixelsPerUnit } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const uniform = (name) => gl.getUniformLocation(this.program, name);
    const shift = (dx, dy, dz) => gl.uniform3f(uniform("shift"), (2 * (view.x + dx)) / width, (2 * (view.y + dy)) / height, dz);
    const pixels = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (canvas.width !== pixels.width || canvas.height !== pixels.height) Object.assign(canvas, pixels);
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    if (!this.faces.length) return;
    gl.uniformMatrix3fv(uniform("axes"), false, axes.flat());
    gl.uniform3fv(uniform("centre"), this.centre);
    gl.uniform3f(uniform("scale"), (2 * pixelsPerUnit) / width, (2 * pixelsPerUnit) / height, -0.9 / this.radius);
    gl.uniform1f(uniform("dotSize"), 0);
    shift(0, 0, 0);
    this.feed({ point: "point", normal: "normal", colour: "colour" });
    gl.drawElements(gl.TRIANGLES, this.faces.length, gl.UNSIGNED_INT, 0);

    // WebGL's lines are one pixel wide, so each is drawn several times.
    this.feed({ point: "line", normal: axes[2], colour: [0, 0, 0] });
    for (const [dx, dy] of this.nEnds ? [[0, 0], [0.5, 0], [0, 0.5], [0.5, 0.5]] : []) {
      shift(dx, dy, TOWARD_THE_EYE);
      gl.drawArrays(gl.LINES, 0, this.nEnds);
    }
    if (this.picked < 0 || !this.isShown(this.picked)) return;
    gl.uniform1f(uniform("dotSize"), 12 * devicePixelRatio);
    shift(0, 0, 3 * TOWARD_THE_EYE);
    this.feed({ point: "point", colour: rgbOf(PICKED) });
    gl.drawArrays(gl.POINTS, this.picked, 1);
  }
}
