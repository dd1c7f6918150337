const library = document.createElement("script");
library.textContent = await unzip("packed-plotly");
document.head.append(library);

const data = JSON.parse(await unzip("packed-data"), reviveArray);
const views = { cortex: showCortex, steady: showSteadyState, evoked: showEvoked };
for (const [name, show] of Object.entries(views)) {
  if (data[name]) show(data[name], data.colours);
}
document.body.dataset.explorer = "ready";
