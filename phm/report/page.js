// Sorts and filters the tables, and draws the plots of the part of the page that is open.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const collator = new Intl.Collator(undefined, { numeric: true });

function sortKey(cell) {
  const text = cell.firstElementChild?.dataset.order ?? cell.textContent.trim();
  if (/^(unbounded|unlimited)/.test(text)) return Infinity;
  return /^-?[\d.,]+(e[-+]?\d+)?( |$)/.test(text) ? parseFloat(text.replaceAll(",", "")) : text;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
  const empty = (key) => key === "–" || key === "";
  const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (empty(a) || empty(b)) return empty(a) - empty(b); // last either way
    return way * (typeof a === "number" && typeof b === "number" ? (a > b) - (a < b) : collator.compare(a, b));
  });
  body.append(...rows.map(([, row]) => row));
}

for (const heading of all("th")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
}

for (const box of all("input.filter")) {
  const rows = all("tbody tr", box.parentElement);
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  box.addEventListener("input", () => {
    const wanted = box.value.trim().toLowerCase();
    rows.forEach((row, index) => (row.hidden = !texts[index].includes(wanted)));
  });
}

const AXIS = { automargin: true, zeroline: false, gridcolor: "#e6eaee", linecolor: "#8a949e", exponentformat: "SI", minexponent: 5 };
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

function draw(panel, { data, layout }) {
  const named = data.filter((trace) => trace.showlegend !== false).length;
  const logTicks = (axis) => (axis.type === "log" && axis.range[1] - axis.range[0] > 2.3 ? { dtick: 1 } : {});
  const axis = (own) => ({ ...AXIS, ...logTicks(own), ...own, minorloglabels: "complete", title: { ...own.title, standoff: 6, font: { size: 12 } } });
  return Plotly.newPlot(panel, data, {
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
    annotations: layout.annotations.map((note) => ({ ...note, showarrow: false })),
    width: panel.clientWidth,
    height: Math.max(290 + 20 * Math.floor((130 * named) / panel.clientWidth), 22 * (layout.yaxis.tickvals?.length ?? 0) + 70),
    margin: { l: 50, r: 10, t: 26, b: 40 },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1d2630" },
    showlegend: named > 0,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
  }, CONFIG);
}

function fit(width) {
  for (const panel of all(".panel.js-plotly-plot")) {
    if (panel.clientWidth) Plotly.relayout(panel, { width: width ?? panel.clientWidth });
  }
}

let plots;

async function drawOpen() {
  const waiting = all(".panel:not([data-drawn])").filter((panel) => panel.clientWidth);
  document.body.dataset.ready = "no";
  for (const panel of waiting) panel.dataset.drawn = "";
  if (waiting.length) {
    plots ??= unpacked("plotly").then(async (source) => {
      document.head.append(Object.assign(document.createElement("script"), { textContent: source }));
      return JSON.parse(await unpacked("plots"));
    });
    const specs = await plots;
    for (const panel of waiting) await draw(panel, specs[panel.dataset.plot]);
  }
  document.body.dataset.ready = "yes";
}

const PRINTED_WIDTH = 640; // px; within the margins of A4 and of Letter
addEventListener("hashchange", () => drawOpen().then(() => fit()));
addEventListener("resize", () => matchMedia("print").matches || fit());
addEventListener("beforeprint", () => fit(PRINTED_WIDTH));
addEventListener("afterprint", () => fit());
drawOpen();
