// Opens what packing.py packs.
const KINDS = { f4: Float32Array, i4: Int32Array, i1: Int8Array };

const bytesOf = (base64) => {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
};

function unzip(id) {
  const zipped = new Blob([bytesOf(document.getElementById(id).textContent)]);
  return new Response(zipped.stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function reviveArray(_, value) {
  if (!value?.bytes) return value;
  return Object.assign(new KINDS[value.kind](bytesOf(value.bytes).buffer), { shape: value.shape });
}

const range = (n) => Array.from({ length: n }, (_, i) => i);
const largest = (values) => values.reduce((most, v) => (Math.abs(v) > most ? Math.abs(v) : most), 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const indexOfMax = (values) =>
  values.reduce((best, v, i) => (v > values[best] || Number.isNaN(values[best]) ? i : best), 0);

// The last axis of an array, at a flat index into the others.
function row(array, index) {
  const length = array.shape.at(-1);
  return array.subarray(index * length, (index + 1) * length);
}

const curve = ({ steps, scale }, index) => Array.from(row(steps, index), (step) => step * scale[index]);
