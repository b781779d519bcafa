// Draws what the server has worked out. Plotly reads markup in its texts, so no name is ever given to it.

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const TOUCH = matchMedia("(pointer: coarse)").matches;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const line = (name, width = 1.2, more = {}) => ({ mode: "lines", line: { color: colour(name), width, ...more } });

// A zoom lasts for as long as `subject` stays the same.
function draw(id, subject, traces, { x = {}, y = {}, ...layout }) {
  const element = document.getElementById(id);
  const axis = ({ title, ...more }) => ({
    title: { text: title, standoff: 4 },
    gridcolor: colour("line"),
    zeroline: false,
    visible: traces.length > 0,
    ...more,
  });
  Plotly.react(element, traces, {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 52, r: 8, t: 22, b: 36 },
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    dragmode: TOUCH ? false : "zoom", // a finger must be able to scroll the page
    uirevision: subject,
    xaxis: axis(x),
    yaxis: axis(y),
    ...layout,
  }, CONFIG);
}

const samples = ({ x, x0, dx, y }) => ({ x, x0, dx, y, name: "samples", showlegend: false, ...line("signal") });
const axes = (picture) => ({
  x: { title: picture.x_title, range: picture.x_range?.slice() },
  y: { title: picture.y_title, range: picture.y_range?.slice() },
});

export function drawSignal(picture, subject) {
  const upright = { yref: "paper", y0: 0, y1: 1 };
  const shapes = (picture.windows ?? []).map(({ name, from, to }, index, all) => ({
    ...upright, type: "rect", x0: from, x1: to, name, layer: "below", line: { width: 0 },
    fillcolor: colour(name === "reference" ? "wash" : "event-wash"),
    showlegend: all.findIndex((other) => other.name === name) === index,
  }));
  if (picture.has_trigger) {
    const dashed = { color: colour("event"), width: 1.5, dash: "dot" };
    shapes.push({ ...upright, type: "line", x0: 0, x1: 0, name: "trigger", showlegend: true, line: dashed });
  }
  draw("signal", subject, picture.samples ? [samples(picture.samples)] : [], { ...axes(picture), shapes });
}

export function drawDetail(picture, subject) {
  const traces = [];
  const layout = { ...axes(picture), bargap: 0.15 };
  if (picture.histograms) {
    const { x, newest, reference, names } = picture.histograms;
    const dtick = 2 ** Math.max(Math.ceil(Math.log2((x.at(-1) - x[0]) / 5)), 0); // else each bar gets a label
    Object.assign(layout.x, { tick0: 0, dtick, tickangle: 0 });
    if (reference) traces.push({ type: "bar", x, y: reference, name: names[1], marker: { color: colour("signal") } });
    traces.push({ type: "bar", x, y: newest, name: names[0], marker: { color: colour("event") } });
  }
  if (picture.band) {
    const { x, low, high } = picture.band;
    const edge = { x, ...line("reference", 0.7, { shape: "hv" }), hoverinfo: "y" };
    traces.push({ ...edge, y: low, showlegend: false });
    traces.push({ ...edge, y: high, name: "estimated band", fill: "tonexty", fillcolor: colour("wash") });
    traces.push(samples(picture.samples));
  }
  draw("detail", subject, traces, layout);
}

export function drawScore(score, unit, logarithmic) {
  const { ago, peaks, thresholds, events } = score;
  draw("score", String(logarithmic), [
    { x: ago, y: peaks, name: "score", ...line("signal", 1.2, { shape: "vh" }) },
    { x: ago, y: thresholds, name: "threshold", ...line("text", 1.2, { dash: "dash", shape: "hv" }) },
    { x: events.ago, y: events.scores, name: "fired", mode: "markers", marker: { color: colour("event"), size: 6 } },
  ], {
    x: { title: "seconds from now", range: [-score.span, 0] },
    y: { title: unit || "score", ...(logarithmic ? { type: "log" } : { rangemode: "tozero" }) },
  });
}
