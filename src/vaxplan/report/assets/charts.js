// Draws each chart that is in view at the width it has, and switches between views.

const read = (id) => JSON.parse(document.getElementById(id).textContent);
const { theme, tallest, charts } = read("settings");
const drawn = new Map();

async function draw(element) {
  const room = element.clientWidth;
  const before = drawn.get(element);
  if (!room || before?.room === room) return;
  const { spec, rows, aspect } = charts[element.dataset.chart];
  const sized = {
    ...structuredClone(spec),
    ...(aspect && { height: Math.min(Math.round(room * aspect), tallest) }),
    width: room,
    params: [{ name: "room", value: room }],
    config: theme,
    datasets: Object.fromEntries(rows.map((name) => [name, read(name)])),
  };
  before?.result.finalize();
  const options = { mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false };
  drawn.set(element, { room, result: await vegaEmbed(element, sized, options) });
  element.dataset.drawn = room;
}

// One chart at a time, with a pause after each so that the page answers meanwhile.
let queue = Promise.resolve();
const pause = () => new Promise((resume) => setTimeout(resume));
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    queue = queue.then(() => draw(target)).catch(console.error).then(pause);
  }
});
document.querySelectorAll(".chart").forEach((element) => sizes.observe(element));

for (const group of document.querySelectorAll(".switch")) {
  const buttons = group.querySelectorAll(".choices button");
  const views = group.querySelectorAll(".view");
  buttons.forEach((button, chosen) =>
    button.addEventListener("click", () => {
      buttons.forEach((one, k) => one.setAttribute("aria-pressed", k === chosen));
      views.forEach((view, k) => (view.hidden = k !== chosen));
    }),
  );
}
