"use strict";

const SORTABLE = "table:not(.fixed)";
let isShown = () => true; // whether the filter lets a method through

function sortBy(table, header, column) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = table.tBodies[0];
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first.cells[column], second.cells[column]];
    if (!a.classList.contains("number")) {
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    }
    // A blank goes last in both directions.
    const blanks = ("value" in b.dataset) - ("value" in a.dataset);
    return blanks || sign * (a.dataset.value - b.dataset.value) || 0;
  });
  body.append(...rows);
}

function makeSortable(table) {
  table.querySelectorAll("th").forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    button.addEventListener("click", () => sortBy(table, header, column));
    header.append(button);
  });
}

// The name of a trace is escaped for Plotly, and may be marked as ours.
function methodOf(name) {
  const plain = name.replace(/ \(ours\)$/, "").replaceAll("&lt;", "<").replaceAll("&gt;", ">");
  return plain.replaceAll("&amp;", "&");
}

function draw(figure) {
  const { data: traces, layout } = JSON.parse(figure.querySelector("script").textContent);
  const filtered = figure.closest("#by-data, #profiles");
  const data = traces.filter(({ name }) => !filtered || isShown(methodOf(name)));
  const plot = figure.querySelector(".plot");
  const style = getComputedStyle(document.body);
  const line = getComputedStyle(document.querySelector("footer")).borderTopColor;
  const axis = (own) => ({
    gridcolor: line, zerolinecolor: line, exponentformat: "power", automargin: true,
    ...own,
  });
  // The legend lies below the plot, and must not squeeze it on a phone.
  const perRow = Math.max(1, Math.floor(plot.clientWidth / 215));
  const height = layout.height ?? 360 + 20 * Math.ceil(data.length / perRow);
  plot.style.height = `${height}px`;
  plot.drawing = Plotly.react(plot, data, {
    showlegend: true, ...layout, height,
    xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis),
    font: { color: style.color, family: style.fontFamily, size: 12 },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 55, r: 10, t: 10, b: 45 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", maxheight: 0.7 },
    hoverlabel: { namelength: -1 },
  }, { responsive: true, displayModeBar: false });
}

// A chart in a closed section has no width yet, and is drawn when that opens.
function drawAll(scope = document) {
  scope.querySelectorAll("figure:not(details:not([open]) figure)").forEach(draw);
}

// Every choice of instances is scored when the site is made, and waits in a template.
function filter(form) {
  const { dataset, accuracy, kind } = Object.fromEntries(new FormData(form));
  const chosen = [...form.querySelectorAll("data")]
    .filter((each) => Object.values(each.dataset).includes(kind))
    .map((each) => each.value);
  isShown = (method) => !kind || chosen.includes(method);
  for (const { dataset: own, content } of document.querySelectorAll("template")) {
    if (own.view !== dataset || (own.accuracy ?? accuracy) !== accuracy) continue;
    const part = document.getElementById(own.for);
    // Plotly fails if a chart is purged while it is still being drawn.
    part.querySelectorAll(".plot").forEach((plot) => plot.drawing?.then(() => Plotly.purge(plot)));
    part.replaceChildren(content.cloneNode(true));
    part.querySelectorAll(SORTABLE).forEach(makeSortable);
    part.querySelectorAll("[data-method]").forEach((row) => {
      row.hidden = !isShown(row.dataset.method);
    });
    drawAll(part);
  }
  showMetric();
}

function showMetric() {
  const chosen = document.querySelector("#metric :checked")?.value;
  document.querySelectorAll("[data-metric]").forEach((map) => {
    map.hidden = map.dataset.metric !== chosen;
  });
}

// A link can name the instances, as in cardinality.html#index-tracking.
function followAddress(form) {
  const choice = form.elements.dataset;
  if ([...choice.options].some((option) => option.value && `#${option.value}` === location.hash)) {
    choice.value = location.hash.slice(1);
    filter(form);
  }
}

// A browser may refuse storage to a page that is opened from a file.
function remembered(theme) {
  try {
    if (theme) localStorage.setItem("foliobench-theme", theme);
    return localStorage.getItem("foliobench-theme") ?? "";
  } catch {
    return theme ?? "";
  }
}

const root = document.documentElement;
const darkSystem = matchMedia("(prefers-color-scheme: dark)");
root.style.colorScheme = remembered();
darkSystem.addEventListener("change", () => drawAll());
document.querySelectorAll("#theme").forEach((button) => {
  button.hidden = false;
  button.addEventListener("click", () => {
    const dark = root.style.colorScheme ? root.style.colorScheme === "dark" : darkSystem.matches;
    root.style.colorScheme = remembered(dark ? "light" : "dark");
    drawAll();
  });
});
document.querySelectorAll("#filters").forEach((form) => {
  form.hidden = false;
  form.addEventListener("change", () => {
    filter(form);
    history.replaceState(null, "", `#${form.elements.dataset.value}`);
  });
  addEventListener("hashchange", () => followAddress(form));
});
document.querySelectorAll("#metric").forEach((form) => {
  form.hidden = false;
  form.addEventListener("change", showMetric);
});
document.querySelectorAll("details").forEach((section) => {
  section.addEventListener("toggle", () => drawAll(section));
});
document.querySelectorAll(SORTABLE).forEach(makeSortable);
showMetric();
drawAll();
document.querySelectorAll("#filters").forEach(followAddress);
