"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const page = document.getElementById("page");

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442", "#000000"];
const colour = (k) => COLOURS[k % COLOURS.length];

/** Text always goes in as text, never as markup. */
function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  if (className) element.className = className;
  return element;
}

/** Plotly reads tags in its labels. */
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function shown(value, digits = 6) {
  if (value === null || value === undefined) return "–";
  return typeof value === "number" ? String(Number(value.toPrecision(digits))) : String(value);
}

function section(title, caption) {
  const element = add(page, "section");
  add(element, "h2", title);
  if (caption) add(element, "p", caption, "caption");
  return element;
}

function table(parent, header, rows) {
  if (rows.length === 0) return;
  const element = add(parent, "table");
  const top = add(element, "tr");
  header.forEach((name) => add(top, "th", name));
  for (const row of rows) {
    const line = add(element, "tr");
    row.forEach((cell) => add(line, "td", shown(cell)));
  }
}

function choice(parent, label, options, onChange) {
  const select = add(add(parent, "label", label + " "), "select");
  options.forEach((option) => add(select, "option", option));
  select.addEventListener("change", onChange);
  return select;
}

/** An empty figure with buttons to save it. Returns a function that draws or redraws it. */
function figure(parent, fileName, height = 380) {
  const frame = add(parent, "figure");
  const plot = add(frame, "div");
  const buttons = add(frame, "div", undefined, "save");
  for (const format of ["svg", "png"]) {
    add(buttons, "button", "Save " + format.toUpperCase()).addEventListener("click", () =>
      Plotly.downloadImage(plot, { format, filename: fileName, width: plot.clientWidth, height, scale: format === "png" ? 4 : 1 }));
  }
  return (traces, xLabel, yLabel, layout = {}) => {
    const axis = (label, more) => ({ title: { text: plain(label) }, ticks: "outside", showline: true, zeroline: false,
      automargin: true, exponentformat: "power", gridcolor: "#eee", ...more });
    return Plotly.react(plot, traces, {
      height, font: { size: 14 }, margin: { t: 44, r: 20, b: 50, l: 60 }, legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      ...layout, xaxis: axis(xLabel, layout.xaxis), yaxis: axis(yLabel, layout.yaxis),
    }, { responsive: true, displayModeBar: false, doubleClick: "reset" });
  };
}

const colourBar = (title) => ({ title: { text: plain(title), side: "right" }, thickness: 16, xpad: 28, exponentformat: "power" });
const ORIGINS = { "follows-habitat": "follows the habitat", "self-organised": "self-organised", undecided: "origin undecided" };
const distinct = (values) => [...new Set(values)];
const column = (source, name) => source.columns[source.names.indexOf(name)];
