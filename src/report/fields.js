
/** Unpacks a field's 16-bit levels; the top level marks a cell outside the habitat. */
function unpack(field) {
  const bytes = atob(field.levels);
  return Array.from({ length: bytes.length / 2 }, (_, i) => {
    const level = bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    return level === 65535 ? null : field.min + (field.max - field.min) * level / 65534;
  });
}

function rangeOf(fields) {
  const low = Math.min(...fields.map((field) => field.min));
  const high = Math.max(...fields.map((field) => field.max));
  return [low, Math.max(high, low + 1e-3 * (Math.abs(high) || 1))];
}

// Losses in orange and gains in blue, about a grey that stands out from the white beyond the habitat.
const DIVERGING = [[0, "#7f3b08"], [0.25, "#e69f00"], [0.5, "#e4e4e4"], [0.75, "#56b4e9"], [1, "#08306b"]];

function heatmap(x, y, z, [zmin, zmax], name, isSigned = false) {
  const reach = Math.max(-zmin, zmax), scale = isSigned ? { zmin: -reach, zmax: reach, colorscale: DIVERGING } : { zmin, zmax, colorscale: "Viridis" };
  return { type: "heatmap", x, y, z, ...scale, colorbar: colourBar(name), hoverongaps: false };
}

/** Returns a function that draws one frame. */
function frameView(parent, series, yLabel, height = 430) {
  const { x, y, names, frames } = series;
  const overall = names.map((_, k) => rangeOf(frames.map((frame) => frame.fields[k])));
  const row = add(parent, "div", undefined, "row");
  if (series.dimension === 1) {
    const draw = figure(row, "profile");
    const top = Math.max(...overall.map((range) => range[1])), bottom = Math.min(0, ...overall.map((range) => range[0]));
    return (frame, fixed) => draw(
      names.map((name, k) => ({ x, y: unpack(frame.fields[k]), name: plain(name), mode: "lines", line: { color: colour(k) } })),
      "x", yLabel, { showlegend: true, yaxis: fixed ? { range: [1.05 * bottom, 1.05 * top] } : {} });
  }
  const draws = names.map((name) => figure(row, name, height));
  return (frame, fixed) => draws.forEach((draw, k) => {
    const values = unpack(frame.fields[k]);
    const z = y.map((_, j) => values.slice(j * x.length, (j + 1) * x.length));
    const title = names[k] + (frames.length > 1 ? " at t = " + shown(frame.time) : "");
    draw([heatmap(x, y, z, fixed ? overall[k] : rangeOf([frame.fields[k]]), yLabel, series.isSigned)], "x", "y", {
      title: { text: plain(title), font: { size: 16 } },
      xaxis: { constrain: "domain", showgrid: false, exponentformat: "none" },
      yaxis: { scaleanchor: "x", constrain: "domain", showgrid: false, exponentformat: "none" },
    });
  });
}

function samplingNote(series) {
  const notes = [];
  if (series.dimension === 3) notes.push(`The plane z = ${shown(series.z[0], 4)}.`);
  if (series.stride > 1) notes.push(`One cell in ${series.stride} along an axis is shown.`);
  if (series.frames.length < series.stored_frames) notes.push(`${series.frames.length} of the ${series.stored_frames} frames are shown.`);
  return notes.join(" ");
}

function showFields(series) {
  const parent = section("Fields", samplingNote(series));
  const controls = add(parent, "div", undefined, "controls");
  const label = add(controls, "label", "Time");
  const slider = Object.assign(add(controls, "input"), { type: "range", id: "time-slider", min: 0, max: series.frames.length - 1 });
  const time = Object.assign(add(controls, "output"), { id: "time-label" });
  const fixed = Object.assign(add(add(controls, "label", "One scale for all times "), "input"), { type: "checkbox", checked: true });
  label.htmlFor = slider.id;
  slider.value = slider.max;
  const view = frameView(parent, series, "density");
  const update = () => {
    const frame = series.frames[slider.valueAsNumber];
    time.textContent = "t = " + shown(frame.time);
    view(frame, fixed.checked);
  };
  slider.addEventListener("input", update);
  fixed.addEventListener("change", update);
  update();
  if (series.dimension > 1 || series.frames.length < 2) return;

  const row = add(parent, "div", undefined, "row");
  series.names.map((name) => figure(row, name + "-space-time")).forEach((draw, k) => {
    const fields = series.frames.map((frame) => frame.fields[k]);
    draw([heatmap(series.x, series.frames.map((frame) => frame.time), fields.map(unpack), rangeOf(fields), "density")], "x", "time",
      { title: { text: plain(series.names[k]), font: { size: 16 } } });
  });
}

const someFields = (series, picked) =>
  ({ ...series, names: picked.map((k) => series.names[k]), frames: [{ fields: picked.map((k) => series.frames[0].fields[k]) }] });

/** One map at a time, since each rate has one for each key that varies in space. */
function showSensitivityMaps(series, maps) {
  const parent = section("Sensitivity maps", "How much a patch's growth rate changes when one unit is added to the key over a unit of area. " +
    (series.dimension > 1 ? "Small patches are far more sensitive, so the largest 2% of the values are cut off. " : "") + samplingNote(series));
  const update = () => {
    view.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    view.replaceChildren();
    const one = { ...someFields(series, [maps[picker.selectedIndex]]), isSigned: true };
    frameView(view, one, "derivative per unit area", 640)(one.frames[0], true);
  };
  const names = maps.map((k) => series.names[k]);
  const picker = Object.assign(choice(add(parent, "div", undefined, "controls"), "Show the", names, update), { id: "sensitivity-map" });
  picker.selectedIndex = Math.max(names.findIndex((name) => !name.includes("empty habitat")), 0);
  const view = add(parent, "div");
  update();
}

function showMaps(series) {
  const all = [...series.names.keys()], isSensitivity = (k) => series.sensitivities.includes(series.names[k]);
  const varying = all.filter((k) => isSensitivity(k) && (series.frames[0].fields[k].min || series.frames[0].fields[k].max));
  if (varying.length > 0) showSensitivityMaps(series, varying);
  const rest = someFields(series, all.filter((k) => !isSensitivity(k)));
  if (rest.names.length === 0) return;
  const caption = "An invader's eigenfunction shows where a rare population takes hold; it is scaled to 1 in each patch. ";
  frameView(section("Steady states and eigenfunctions", caption + samplingNote(series)), rest, "value")(rest.frames[0], true);
}
