
const SPECIAL_SYMBOLS = { fold: "circle", branch: "square", permanence: "triangle-up", turing: "diamond", hopf: "star", "period-doubling": "x", torus: "hexagon" };
const LINE_STYLES = { true: "solid", false: "dash", null: "dot" };
// The yellow is too pale for a line.
const branchColour = (id) => COLOURS.filter((_, k) => k !== 6)[id % 7];

/** Runs of a branch's segments that have one stability. A bifurcation takes that of the point beside it. */
function stabilityRuns(branch, special) {
  const { points } = branch, runs = [];
  const isNeutral = (k) => points[k].leading?.[0] === 0 || special.some((one) => one.branch === branch.id && one.point === k);
  for (let k = 1; k < points.length; ++k) {
    const told = [k, k - 1].filter((j) => !isNeutral(j)).map((j) => points[j].stable);
    const stable = told.length ? told.find((one) => one !== null) ?? null : points[k].stable;
    if (runs.length && runs.at(-1).stable === stable) runs.at(-1).places.push(k);
    else runs.push({ stable, places: [k - 1, k] });
  }
  return runs.length ? runs : [{ stable: points[0].stable, places: [0] }];
}

function diagramTraces({ branches, special }, heightsOf) {
  const traces = [];
  for (const branch of branches) {
    const name = `${branch.id} ${branch.kind}`;
    let isNamed = false;
    for (const heightOf of heightsOf(branch)) {
      for (const { stable, places } of stabilityRuns(branch, special)) {
        // Two halves can coincide, and their dashes must not fill each other's gaps.
        if (branch.points[places[0]].value > branch.points[places.at(-1)].value) places.reverse();
        const some = places.map((k) => branch.points[k]);
        traces.push({ x: some.map((point) => point.value), y: some.map(heightOf), customdata: places.map((k) => [branch.id, k]), name, legendgroup: name,
          mode: some.length > 1 ? "lines" : "markers", showlegend: false, marker: { color: branchColour(branch.id) },
          line: { color: branchColour(branch.id), width: stable ? 3 : 1.6, dash: LINE_STYLES[stable], simplify: false } });
      }
      if (!isNamed) traces.push({ x: [null], y: [null], mode: "lines", name, legendgroup: name, line: { color: branchColour(branch.id), width: 3 } });
      isNamed = true;
    }
  }
  for (const kind of distinct(special.map((one) => one.kind))) {
    const marks = special.filter((one) => one.kind === kind).flatMap((one) =>
      heightsOf(branches[one.branch]).map((heightOf) => ({ one, point: branches[one.branch].points[one.point], heightOf })));
    traces.push({ x: marks.map(({ point }) => point.value), y: marks.map(({ point, heightOf }) => heightOf(point)), mode: "markers", name: kind, legendrank: 1,
      customdata: marks.map(({ one }) => [one.branch, one.point]), text: marks.map(({ one }) => plain(one.description)), cliponaxis: false,
      marker: { symbol: SPECIAL_SYMBOLS[kind], size: 10, color: "#fff", line: { color: "#000", width: 1.5 } } });
  }
  return traces;
}

/** Draws the fields of a point, or of the nearest one on its branch that the page holds. */
function showPointFields(view, diagram, previews, branch, place) {
  view.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  view.replaceChildren();
  const point = branch.points[place];
  const densities = diagram.species.map((name) => `${name} ${shown(point.mean[name])}` +
    (point.max[name] > point.min[name] ? ` (${shown(point.min[name], 4)} to ${shown(point.max[name], 4)})` : ""));
  const special = diagram.special.find((one) => one.branch === branch.id && one.point === place);
  const parts = [special ? `${special.kind}: ${special.description}` : { true: "stable", false: "unstable", null: "stability undecided" }[point.stable],
    point.leading && `leading ${branch.kind === "cycle" ? "Floquet exponent" : "eigenvalue"} ${complex(point.leading)}`,
    point.period && `period ${shown(point.period)}`, "means " + densities.join(", "), point.frame && `stored in ${point.frame}`];
  add(view, "p", `Branch ${branch.id} at ${shown(point.value, 8)}: ${parts.filter(Boolean).join("; ")}.`, "answer").id = "point-label";

  const stored = branch.points.map((one, k) => [Math.abs(k - place), one]).filter(([, one]) => previews[one.preview]).sort((a, b) => a[0] - b[0]);
  const isEven = diagram.species.every((name) => point.min[name] === point.max[name]);
  if (stored.length === 0 || (isEven && !previews[point.preview])) return void add(view, "p", "The densities are the same everywhere.", "caption");
  const [gap, pictured] = stored[0], { axes, fields } = previews[pictured.preview];
  if (gap > 0) add(view, "p", `The fields are those of the nearest point that the page holds, at ${shown(pictured.value, 8)}.`, "caption");
  const [x, y] = axes.map(({ first, step, count }) => Array.from({ length: count }, (_, i) => first + i * step));
  const series = { dimension: axes.length, x, y, names: diagram.species, frames: [{ fields }] };
  frameView(view, series, "density")(series.frames[0], true);
}

function showDiagram(diagram, previews) {
  const { branches, special, species, range } = diagram;
  const parent = section("Branches in " + diagram.key, "Solid lines are stable, dashed ones unstable, and dotted ones undecided. " +
    "Points are those of the experiment's own grid. Click a point to see its fields.");
  const controls = add(parent, "div", undefined, "controls");
  const measures = ["largest", "least", "mean", "least and largest"];
  const measure = Object.assign(choice(controls, "Show the", measures, () => update()), { id: "diagram-measure" });
  const shownSpecies = Object.assign(choice(controls, "density of", species, () => update()), { id: "diagram-species" });
  const logarithmic = Object.assign(add(add(controls, "label", "Logarithmic axis "), "input"),
    { type: "checkbox", checked: range[0] > 0 && range[1] > 100 * range[0], disabled: range[0] <= 0 });
  logarithmic.addEventListener("change", () => update());
  if (branches.some((one) => one.kind === "cycle")) measure.selectedIndex = 3;
  const draw = figure(parent, "branches", 520), view = add(parent, "div");
  let picked = null;
  const update = () => {
    const name = species[shownSpecies.selectedIndex], keys = [["max"], ["min"], ["mean"], ["min", "max"]][measure.selectedIndex];
    const isFlat = (branch) => branch.points.every((point) => point.min[name] === point.max[name]);
    const heightsOf = (branch) => keys.slice(0, isFlat(branch) ? 1 : 2).map((key) => (point) => point[key][name]);
    const heights = picked ? heightsOf(picked.branch).map((heightOf) => heightOf(picked.point)) : [];
    const ring = { x: heights.map(() => picked.point.value), y: heights, mode: "markers", showlegend: false, hoverinfo: "skip", cliponaxis: false,
      marker: { symbol: "circle-open", size: 18, color: "#000", line: { width: 2 } } };
    return draw([...diagramTraces(diagram, heightsOf), ring], diagram.key, `${measures[measure.selectedIndex]} ${name}`,
      { showlegend: true, hovermode: "closest", uirevision: [name, keys, logarithmic.checked].join(), legend: { orientation: "v", x: 1.02, y: 1 },
        xaxis: { type: logarithmic.checked ? "log" : "linear" } });
  };
  const pick = (id, place) => {
    picked = { branch: branches[id], point: branches[id].points[place] };
    showPointFields(view, diagram, previews, branches[id], place);
    return update();
  };
  // It opens on a stable pattern, if there is one.
  const patterns = branches.flatMap((branch) => branch.points.map((point, k) => ({ id: branch.id, k, point })))
    .filter(({ point }) => point.stable && previews[point.preview]);
  const first = patterns.find(({ point }) => point.requested) ?? patterns[patterns.length >> 1];
  (first ? pick(first.id, first.k) : update()).then((plot) => {
    plot.id = "diagram";
    plot.on("plotly_click", ({ points: [{ customdata }] }) => customdata && pick(...customdata));
  });

  longTable(parent, ["Special point", "Branch", "Value", "Error", "Criticality", "What happens"],
    special.map((one) => [one.kind, one.branch, one.value, one.error ?? "unknown", one.criticality, one.description]), [9, 9, 9, 1]);
  longTable(parent, ["Branch", "Kind", "Leaves", "Points", "End"],
    branches.map((one) => [one.id, one.kind + (one.patch ? `, patch ${one.patch}` : ""), one.parent, one.points.length, one.end]));
}
