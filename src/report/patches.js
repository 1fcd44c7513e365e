
/** The number of the patch in each cell, from the grid's first row. */
function unpackNumbers({ runs, cells }) {
  const bytes = Uint8Array.from(atob(runs), (letter) => letter.charCodeAt(0)), pairs = new DataView(bytes.buffer);
  const numbers = new Uint32Array(cells[0] * cells[1]);
  for (let at = 0, start = 0; at < bytes.length; at += 8) {
    const end = start + pairs.getUint32(at + 4, true);
    numbers.fill(pairs.getUint32(at, true), start, end);
    start = end;
  }
  return numbers;
}

/** A picture with a pixel for each cell. `colourOf` gives a patch's red, green and blue. */
function paint(numbers, [width, height], colourOf) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height }), image = new ImageData(width, height);
  numbers.forEach((id, i) => {
    if (id === 0) return;
    image.data.set(colourOf(id), 4 * i);
    image.data[4 * i + 3] = 255;
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/** Returns a function that outlines a patch, and zooms to it if asked. */
function verdictMap(parent, map, categoryOf, legend, describe, onPick) {
  const { cells, origin, spacing } = map, numbers = unpackNumbers(map);
  const edge = (axis, index) => origin[axis] + index * spacing[axis];
  const draw = figure(parent, "verdicts", Math.round(Math.min(Math.max(1000 * cells[1] * spacing[1] / (cells[0] * spacing[0]), 360), 720)));
  const readout = add(parent, "p", "Point at a patch to read it, and click to select it. Drag to zoom, and double-click to zoom out.", "caption");
  const traces = [
    { type: "image", source: paint(numbers, cells, (id) => categoryOf(id).colour), hoverinfo: "none",
      x0: edge(0, 0.5), y0: edge(1, 0.5), dx: spacing[0], dy: spacing[1] },
    ...legend.map(({ name, colour: rgb }) => ({ x: [null], y: [null], mode: "markers", name, marker: { symbol: "square", size: 16, color: `rgb(${rgb})` } }))];
  const axis = (k) => ({ range: [edge(k, 0), edge(k, cells[k])], autorange: false, constrain: "domain", showgrid: false, exponentformat: "none" });
  const idAt = ({ points: [{ x, y }] }) => numbers[Math.floor((y - origin[1]) / spacing[1]) * cells[0] + Math.floor((x - origin[0]) / spacing[0])];
  const ready = draw(traces, "x", "y", { showlegend: true, xaxis: axis(0), yaxis: { ...axis(1), scaleanchor: "x" },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false } });
  ready.then((plot) => {
    plot.id = "verdict-map";
    plot.on("plotly_hover", (event) => { readout.textContent = idAt(event) ? describe(idAt(event)) : "Outside the habitat"; });
    plot.on("plotly_click", (event) => { if (idAt(event)) onPick(idAt(event)); });
  });
  return (id, zooms) => ready.then((plot) => {
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    for (let i = numbers.indexOf(id); i >= 0; i = numbers.indexOf(id, i + 1)) {
      [i % cells[0], Math.floor(i / cells[0])].forEach((index, k) => { low[k] = Math.min(low[k], index); high[k] = Math.max(high[k], index + 1); });
    }
    if (low[0] === Infinity) return Plotly.relayout(plot, { shapes: [] });
    const change = { shapes: [{ type: "rect", x0: edge(0, low[0] - 1), x1: edge(0, high[0] + 1), y0: edge(1, low[1] - 1), y1: edge(1, high[1] + 1), line: { color: "#000", width: 2, dash: "dot" } }] };
    const share = Math.min(1, Math.max(...cells.map((count, k) => (2 * (high[k] - low[k]) + 40) / count)));
    if (zooms) {
      ["xaxis.range", "yaxis.range"].forEach((key, k) => {
        const start = Math.min(Math.max((low[k] + high[k] - share * cells[k]) / 2, 0), (1 - share) * cells[k]);
        change[key] = [edge(k, start), edge(k, start + share * cells[k])];
      });
    }
    return Plotly.relayout(plot, change);
  });
}

/** `patches` holds the columns of patches.csv. */
function showPatches(patches, categories, map) {
  const get = (name) => column(patches, name), count = get("id").length;
  const [areas, codes, stabilities] = ["area", "verdict_code", "stability"].map(get);
  const rates = patches.names.filter((name) => name.startsWith("sigma_") && get(name + "_error"));
  const rateName = (name) => name.slice("sigma_".length).replace("_into_", " into ");
  const categoryOf = (id) => categories[codes[id - 1] - 1];
  const parent = section("Patches", "A species can invade a patch where its growth rate when rare is positive. patches.csv has every figure in full." +
    (map && map.stride > 1 ? ` The map shows one cell in ${map.stride} along an axis.` : ""));

  const total = areas.reduce((sum, area) => sum + area, 0);
  const legend = categories.map((category, k) => {
    const own = areas.filter((_, i) => codes[i] === k + 1);
    return { ...category, count: own.length, area: own.reduce((sum, area) => sum + area, 0) };
  }).filter((category) => category.count > 0);
  table(parent, ["Verdict", "Patches", "Area", "Share of the area"], legend.map((one) => [one.name, one.count, one.area, shown(100 * one.area / total, 3) + "%"]));

  const describe = (id) => `Patch ${id}, of area ${shown(areas[id - 1])}, is ${get("verdict")[id - 1].replace("-", " ")}: ${get("reason")[id - 1]}.`;
  const outline = map && verdictMap(parent, map, categoryOf, legend, describe, (id) => { list.reveal(id - 1); select(id, false); });
  const controls = add(parent, "div", undefined, "controls");
  const filter = Object.assign(choice(controls, "Show", ["all patches", ...legend.map((one) => one.name)],
    () => list.keep((row) => filter.selectedIndex === 0 || categoryOf(row[0]).name === filter.value)), { id: "verdict-filter" });
  const place = ["x", "y", "z"].filter((name) => get(name) && get(name)[0] !== null), columns = [...place, "dies_out", ...rates].map(get);
  const list = sortableTable(parent, ["Patch", "Verdict", "Area", ...place, "Dies out", ...rates.map(rateName), "Steady state"],
    Array.from({ length: count }, (_, i) => [i + 1, get("verdict")[i], areas[i], ...columns.map((values) => values[i]), stabilities[i]]),
    { id: "patch-table", digits: [9, 0, 6, ...place.map(() => 8), 0, ...rates.map(() => 4)], onPick: (i) => select(i + 1, true),
      onReveal: () => { filter.selectedIndex = 0; } });
  const details = Object.assign(add(parent, "div"), { id: "patch-details" });

  function select(id, zooms) {
    const value = (name) => (get(name) || [])[id - 1] ?? null, known = rates.filter((name) => value(name) !== null);
    const steady = [value("stability"), value("steady_state_reason")].filter(Boolean).join(", ");
    details.replaceChildren();
    add(details, "p", describe(id) + (steady ? ` Coexistence steady state: ${steady}.` : ""), "answer");
    const keys = distinct(rates.flatMap((name) => patches.names.filter((other) => other.startsWith(`d_${name}_by_`)).map((other) => other.slice(`d_${name}_by_`.length))));
    table(details, ["", ...known.map(rateName)], known.length === 0 ? [] : [["growth rate when rare", ...known.map(value)], ["error", ...known.map((name) => shown(value(name + "_error"), 1))],
      ...keys.map((key) => ["derivative by " + key, ...known.map((name) => value(`d_${name}_by_${key}`))])]);
    if (outline) outline(id, zooms);
  }
}
