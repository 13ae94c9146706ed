// The panels: sentences, a table and a chart for each, and what is chosen in them.

const byId = (id) => document.getElementById(id);

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Names from the user's file only ever enter the page as text.
function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const [data, background, { marks, names, metres }] = await Promise.all(
  ["paths", "background", "marks"].map(unpacked),
);
const hasManyTrips = data.panel.noun === "Trip";
// One for each panel that is shown, from the top. `kept` has the rows that pass its filters.
const levels = [];

const chosenRow = (level) => level?.panel.rows[level.chosen];
const chosenTrip = () => data.trips[hasManyTrips ? levels[0].chosen : 0];
const isRoute = (row) => data.trips.length > 0 && row?.parts !== undefined;

function open(panel, wanted) {
  const box = add(byId("panels"), "div", { class: "panel", "data-noun": panel.noun });
  const level = { panel, box, chosen: -1, kept: [...panel.rows.keys()], marks: [], lines: [] };
  levels.push(level);
  const says = levels.length === 1 ? byId("answer") : box;
  panel.says.forEach((text, at) => add(says, "p", { class: at ? "note" : "lead" }, text));
  if (!panel.rows.length) return;
  if (panel.chart) drawChart(level);
  if (panel.rows.length > 1) addSteps(level);
  level.detail = add(box, "div", { class: "detail", "aria-live": "polite" });
  if (panel.rows.length > 1 || panel.first === null) addTable(level);
  choose(level, panel.rows[wanted[0]] ? wanted[0] : (panel.first ?? -1), wanted.slice(1));
}

function addSteps(level) {
  const nav = add(level.box, "nav");
  const previous = add(nav, "button", {}, "Previous");
  level.place = add(nav, "span", { class: "place" });
  add(nav, "button", {}, "Next").onclick = () => step(level, 1);
  previous.onclick = () => step(level, -1);
  level.box.onkeydown = (event) => {
    const moves = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -1e9, End: 1e9 };
    if (!(event.key in moves) || event.target.tagName === "INPUT") return;
    event.preventDefault();
    step(level, moves[event.key]);
  };
}

function step(level, count) {
  const rank = Math.max(0, Math.min(level.kept.indexOf(level.chosen) + count, level.kept.length - 1));
  pick(level, level.kept[rank] ?? -1);
}

function addTable(level) {
  const { columns, rows, noun } = level.panel;
  const frame = add(level.box, "div", { class: "rows", tabindex: 0, role: "group", "aria-label": noun });
  const table = add(frame, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  level.lines = rows.map(({ cells }, at) => {
    const line = add(body, "tr");
    for (const [text, value] of cells) add(line, "td", value === null ? {} : { class: "figure" }, text);
    line.onclick = () => pick(level, at);
    return line;
  });
  columns.forEach((name, column) => {
    const isFigure = rows.some(({ cells }) => cells[column][1] !== null);
    const header = add(head, "th", isFigure ? { class: "figure" } : {});
    add(header, "button", {}, name).onclick = () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const before = (first, second) => {
        const [[one, value], [other, rival]] = [first, second].map((at) => rows[at].cells[column]);
        if (!isFigure) return sign * one.localeCompare(other, undefined, { numeric: true });
        return value === null || rival === null ? (value === null) - (rival === null) : sign * (value - rival);
      };
      body.append(...[...rows.keys()].sort(before).map((at) => level.lines[at]));
      level.kept.sort(before);
      choose(level, level.chosen, levels.slice(levels.indexOf(level) + 1).map((each) => each.chosen));
      frame.scrollTop = 0;
    };
  });
}

// As the user does. The address keeps the choice, and the map goes to a new trip or place.
function pick(level, at) {
  choose(level, at, []);
  history.replaceState(null, "", `#${levels.map((each) => each.chosen).join(".")}`);
  if (level.panel.first === null) fit();
}

// `wanted` has the rows to choose in the panels that this one opens.
function choose(level, at, wanted) {
  for (const later of levels.splice(levels.indexOf(level) + 1)) later.box.remove();
  level.chosen = at;
  const { noun, rows } = level.panel, row = rows[at], size = level.kept.length;
  level.lines.forEach((line, own) => line.setAttribute("aria-selected", own === at));
  const line = level.lines[at], frame = line?.closest(".rows");
  if (line && Math.abs(line.offsetTop - frame.scrollTop - frame.clientHeight / 2) > frame.clientHeight / 2 - 30) {
    frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
  }
  markChosen(level);
  if (level.place) {
    const text = row ? `${noun} ${level.kept.indexOf(at) + 1} of ${size}` : size ? `Choose a ${noun.toLowerCase()}` : "None is";
    level.place.textContent = text + (size < rows.length ? " within the ranges" : "");
  }
  level.detail.replaceChildren();
  if (row) describe(level, row);
  if (row?.panel) open(row.panel, wanted);
  redraw();
}

function describe({ detail, panel }, row) {
  if (!row.panel || panel.noun === "Time") {
    const list = add(detail, "dl");
    row.cells.forEach(([text], at) => {
      const pair = add(list, "div");
      add(pair, "dt", {}, panel.columns[at]);
      add(pair, "dd", {}, text);
    });
  }
  for (const text of row.says ?? []) add(detail, "p", {}, text);
  if (!isRoute(row)) return;
  // The sink may lie short of the last link's end.
  const [source, sink] = chosenTrip().nodes, nodes = add(detail, "details");
  add(nodes, "summary", {}, "Nodes");
  for (const steps of row.parts) {
    const stops = [source, ...steps.slice(0, -1).map((each) => data.steps[each][0]), sink];
    add(nodes, "p", { class: "nodes" }, stops.slice(0, steps.length + 1).join(" \u2013 "));
  }
}
