// A panel's chart. Each row that has a point gets a mark.

const axis = ({ ends: [low, high] }, near, far) => (value) => near + ((value - low) / (high - low)) * (far - near);

// Fronts share their scales, so that a small gain looks small.
const widest = [0, 0];
(function measure({ chart, axes, rows }) {
  if (chart === "front") axes.forEach(({ ends, size }, at) => (widest[at] = Math.max(widest[at], (ends[1] - ends[0]) * size)));
  for (const row of rows) if (row.panel) measure(row.panel);
})(data.panel);

function widened(own, at) {
  const span = widest[at] / own.size;
  if (!own.size || span < 1.001 * (own.ends[1] - own.ends[0])) return own;
  const low = own.ends[0] - 0.05 * span, high = low + 1.05 * span, ticks = [];
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const gap = power * [1, 2, 5, 10].find((times) => span <= 5.5 * times * power);
  for (let count = Math.ceil(Math.max(low, 0) / gap); count * gap <= high; count++) {
    ticks.push([count * gap, (count * gap + 0).toLocaleString("en", { maximumSignificantDigits: 9 })]);
  }
  return { ...own, ends: [low, high], ticks };
}

function drawChart(level) {
  const label = "A chart of the table. Choose with the arrow keys.";
  const chart = add(level.box, "svg", { class: "chart", viewBox: "0 0 440 240", tabindex: 0, role: "img", "aria-label": label });
  (level.panel.chart === "parallel" ? drawParallel : drawDots)(level, chart);
  chart.onclick = (event) => {
    const click = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
    const shown = level.kept.filter((at) => level.marks[at]);
    const distances = shown.map((at) => distanceTo(level.marks[at], click));
    pick(level, shown[distances.indexOf(Math.min(...distances))] ?? -1);
  };
}

function drawDots(level, chart) {
  const { rows, chart: kind } = level.panel;
  const axes = kind === "front" ? level.panel.axes.map(widened) : level.panel.axes;
  const left = 20 + 7.5 * Math.max(3, ...axes[1].ticks.map(([, text]) => text.length));
  const across = axis(axes[0], left, 420), up = axis(axes[1], 198, 24);
  let taken = 0;
  for (const [tick, text] of axes[0].ticks.sort((a, b) => a[0] - b[0])) {
    const x = across(tick), half = 4 * text.length;
    add(chart, "line", { class: "grid", x1: x, x2: x, y1: 24, y2: 198 });
    if (x - half < taken || x + half > 440) continue;
    add(chart, "text", { x, y: 215, "text-anchor": "middle" }, text);
    taken = x + half;
  }
  for (const [tick, text] of axes[1].ticks) {
    const y = up(tick);
    add(chart, "line", { class: "grid", x1: left, x2: 420, y1: y, y2: y });
    add(chart, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text);
  }
  add(chart, "text", { class: "title", x: left / 2 + 210, y: 235, "text-anchor": "middle" }, axes[0].title);
  add(chart, "text", { class: "title", x: 4, y: 14 }, axes[1].title);
  const places = rows.map(({ point }) => point && [across(point[0]), up(point[1])]);
  const join = ([x, y], at) => (!places[at - 1] ? `M${x},${y}` : kind === "front" ? `H${x}V${y}` : `L${x},${y}`);
  if (kind !== "dots") add(chart, "path", { class: "stairs", d: places.map((place, at) => (place ? join(place, at) : "")).join("") });
  const r = rows.length > 60 ? 2.5 : 5;
  level.marks = places.map((place) => place && add(chart, "circle", { class: "mark", cx: place[0], cy: place[1], r }));
  level.picked = add(chart, "circle", { class: "picked", r: 8 });
}

function drawParallel(level, chart) {
  const { axes, rows } = level.panel;
  const across = (at) => 62 + (at * 350) / (axes.length - 1), ups = axes.map((each) => axis(each, 198, 10));
  chart.style.setProperty("--ink", Math.min(0.8, 4 / rows.length ** 0.6));
  level.marks = rows.map(({ point }) =>
    add(chart, "polyline", { class: "mark", points: point.map((value, at) => `${across(at)},${ups[at](value)}`).join(" ") }),
  );
  level.picked = add(chart, "polyline", { class: "picked" });
  const ranges = axes.map(({ title, quantity, ticks }, at) => {
    const x = across(at), band = add(chart, "line", { class: "range", x1: x, x2: x });
    add(chart, "line", { class: "axis", x1: x, x2: x, y1: 10, y2: 198 });
    for (const [tick, text] of ticks) {
      add(chart, "text", { class: "tick", x: x - 5, y: ups[at](tick) + 4, "text-anchor": "end" }, text);
    }
    const anchor = at === 0 ? "start" : at === axes.length - 1 ? "end" : "middle";
    const place = { x: { start: 4, end: 436, middle: x }[anchor], y: 215 + 18 * (at % 2), "text-anchor": anchor };
    add(chart, "text", { class: "title", ...place }, title.slice(0, 26));
    return { title: quantity, band, up: ups[at] };
  });
  offerFilters(level, ranges);
}

// Two boxes for each objective. A path on either end of a range is within it.
function offerFilters(level, ranges) {
  const filters = add(level.box, "div", { class: "filters" }), { rows } = level.panel;
  const boxes = ranges.map(({ title }) => {
    add(filters, "span", {}, title);
    return ["at least", "at most"].map((side) =>
      add(filters, "input", { type: "number", step: "any", placeholder: side, "aria-label": `${title}, ${side}` }),
    );
  });
  filters.oninput = () => {
    const limits = boxes.map((pair) => pair.map((box, side) => (box.value ? Number(box.value) : side ? Infinity : -Infinity)));
    const fits = (value, at) => value * (1 + 1e-12) >= limits[at][0] && value * (1 - 1e-12) <= limits[at][1];
    const isKept = rows.map(({ values }) => values.every(fits));
    level.kept = [...rows.keys()].filter((at) => isKept[at]);
    isKept.forEach((own, at) => {
      level.marks[at].classList.toggle("out", !own);
      level.lines[at].hidden = !own;
    });
    ranges.forEach(({ band, up }, at) => {
      const heights = level.kept.map((row) => up(rows[row].point[at]));
      const isSet = heights.length && limits[at].some(Number.isFinite);
      band.setAttribute("y1", isSet ? Math.min(...heights) - 3 : 0);
      band.setAttribute("y2", isSet ? Math.max(...heights) + 3 : 0);
    });
    step(level, 0);
  };
}

function markChosen({ marks, picked, chosen }) {
  picked?.setAttribute("visibility", marks[chosen] ? "visible" : "hidden");
  for (const name of ["cx", "cy", "points"]) {
    if (marks[chosen]?.hasAttribute(name)) picked.setAttribute(name, marks[chosen].getAttribute(name));
  }
}

// How far a click is from a dot, or from a line at that point across.
function distanceTo(element, click) {
  if (!element.points) return Math.hypot(element.cx.baseVal.value - click.x, element.cy.baseVal.value - click.y);
  const corners = [...element.points];
  const at = Math.min(Math.max(corners.findLastIndex((corner) => corner.x <= click.x), 0), corners.length - 2);
  const [left, right] = corners.slice(at), share = Math.min(Math.max((click.x - left.x) / (right.x - left.x), 0), 1);
  return Math.abs(left.y + share * (right.y - left.y) - click.y);
}
