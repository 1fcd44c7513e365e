
/** What the theory or the run says of each case, in a few words. */
function outcomeLabels(cases) {
  const [status, permanence, turing, stability, diesOut, outcome, diedOut, verification, origin] =
    ["status", "permanence", "turing", "stability", "dies_out", "outcome", "died_out", "verification", "origin"].map((name) => column(cases, name) || []);
  const gone = (names) => String(names).includes(" ") ? "both die out" : `${names} dies out`;
  return status.map((state, i) => {
    if (state === "failed") return "failed";
    if (outcome[i]) return outcome[i] === "extinction" ? gone(diedOut[i]) : outcome[i].replace("-", " ") + (origin[i] ? ` (${ORIGINS[origin[i]]})` : "");
    if (verification[i] === "disagrees") return "simulation disagrees";
    if (permanence[i] === "not-permanent") return diesOut[i] ? gone(diesOut[i]) : "not permanent";
    if (permanence[i] === "undecided" || turing[i] === "undecided") return "undecided";
    if (turing[i] === "unstable") return "Turing patterns";
    if (stability[i]) return `${stability[i]} coexistence`;
    return permanence[i] === "permanent" ? "both persist" : "no verdict";
  });
}

function drawMap(draw, axes, picked, values, title) {
  const [across, up] = axes;
  const numeric = values.every((value) => value === null || typeof value === "number");
  const type = (axis) => axis.levels.some((level) => typeof level !== "number") ? "category" : (axis.logarithmic ? "log" : "linear");
  const label = (value) => typeof value === "number" ? value : plain(value);
  if (!up && numeric) {
    return draw([{ x: picked.map((i) => label(across.values[i])), y: picked.map((i) => values[i]), mode: "lines+markers", line: { color: colour(0) } }],
      across.key, title, { xaxis: { type: type(across) } });
  }
  const kinds = distinct(values.filter((value) => value !== null)).sort();
  const rows = up ? up.levels : [""];
  const z = rows.map(() => across.levels.map(() => null)), text = rows.map(() => across.levels.map(() => ""));
  for (const i of picked) {
    const j = up ? up.place.get(up.values[i]) : 0, k = across.place.get(across.values[i]);
    z[j][k] = numeric || values[i] === null ? values[i] : kinds.indexOf(values[i]);
    text[j][k] = plain(shown(values[i]));
  }
  const map = { type: "heatmap", x: across.levels.map(label), y: rows.map(label), z, text, hoverongaps: false,
    hovertemplate: "%{x}, %{y}: %{text}<extra></extra>", colorscale: "Viridis", colorbar: colourBar(title) };
  const key = [];
  if (!numeric) {
    const shade = (kind, k) => kind === "failed" ? "#999999" : colour(k);
    Object.assign(map, { zmin: -0.5, zmax: kinds.length - 0.5, showscale: false,
      colorscale: kinds.flatMap((kind, k) => [[k / kinds.length, shade(kind, k)], [(k + 1) / kinds.length, shade(kind, k)]]) });
    kinds.forEach((kind, k) => key.push({ x: [null], y: [null], mode: "markers", name: plain(kind), marker: { symbol: "square", size: 16, color: shade(kind, k) } }));
  }
  return draw([map, ...key], across.key, up ? up.key : "", {
    showlegend: !numeric, xaxis: { type: type(across), showgrid: false }, yaxis: up ? { type: type(up), showgrid: false } : { visible: false } });
}

function showSweep(sweep, cases) {
  const thinned = cases.columns[0].length < cases.stored_rows ? ` ${cases.columns[0].length} of them are shown; sweep.csv has all.` : "";
  const parent = section("Outcome map", `${sweep.finished} of ${sweep.cases} cases are finished.` + thinned);
  const axes = sweep.axes.map((axis, k) => {
    const values = cases.columns[k], levels = distinct(values);
    if (levels.every((level) => typeof level === "number")) levels.sort((a, b) => a - b);
    return { ...axis, values, levels, place: new Map(levels.map((level, i) => [level, i])) };
  });
  const labels = outcomeLabels(cases);
  const names = cases.names.slice(axes.length).filter((name) => name !== "reason" && column(cases, name).some((value) => value !== null));
  const controls = add(parent, "div", undefined, "controls");
  const draw = figure(parent, "outcome-map", axes.length > 1 ? 560 : 300);
  const update = () => {
    const free = pickers.map((picker) => axes[picker.selectedIndex]).filter((axis, k, list) => list.indexOf(axis) === k);
    slices.forEach((slice, k) => { slice.parentElement.hidden = free.includes(axes[k]); });
    const picked = [...labels.keys()].filter((i) => axes.every((axis, k) => free.includes(axis) || axis.values[i] === axis.levels[slices[k].selectedIndex]));
    drawMap(draw, free, picked, quantity.selectedIndex === 0 ? labels : column(cases, quantity.value), quantity.value);
  };
  const quantity = Object.assign(choice(controls, "Show", ["what happens", ...names], update), { id: "sweep-quantity" });
  const pickers = ["Across", "Up"].slice(0, axes.length).map((label, k) =>
    Object.assign(choice(controls, label, axes.map((axis) => axis.key), update), { selectedIndex: k }));
  const slices = axes.map((axis) => choice(controls, axis.key, axis.levels.map((level) => shown(level)), update));
  update();

  table(parent, ["What happens", "Cases"], distinct(labels).sort().map((label) => [label, labels.filter((other) => other === label).length]));
  const reasons = column(cases, "reason");
  const failed = [...labels.keys()].filter((i) => labels[i] === "failed").slice(0, 20);
  table(parent, [...axes.map((axis) => axis.key), "Why it failed"], failed.map((i) => [...axes.map((axis) => axis.values[i]), reasons[i]]));
}
