/* The controls, and what they select from the content. panel.py and content.py say what each list holds. */
/* global content, drawKey, drawMap, drawOverlay, drawRouter, hopsAround, layOut, save, showFilm, svg */
/* global NO_PATH, NO_ROUTE */
/* exported clock */

const LISTED = 8, MOST_ZOOM = 60, ENTRY_IN_SIGHT = 120;
const byId = id => document.getElementById(id);
const wholeMap = () => ({ zoom: 1, centre: content.size.map(side => side / 2) });
const count = new Intl.NumberFormat("en").format;
const decimals = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 3 }).format;
const milliseconds = ms => `${decimals(ms)} ms`;

let prefix; // the chosen one
let story; // the messages about it, of all protocols, in the order of sending
let told = 0; // how many of those have been sent; several may share an instant
let now = content.axis[0][1];
let isStepping = false, playedAt = null, chosen = -1, camera = wholeMap();

function html(name, ...children) {
  const element = document.createElement(name);
  element.append(...children);
  return element;
}

/* How many entries of a sorted list lie at or before a time. */
function passed(list, time, timeOf = entry => entry[0]) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(list[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/* Reads the time axis in either direction: column 0 is the place on the slider, and column 1 the time. */
function convert(value, from) {
  const next = Math.max(1, Math.min(passed(content.axis, value, knot => knot[from]), content.axis.length - 1));
  const [a, b] = content.axis.slice(next - 1, next + 1), to = 1 - from;
  return a[to] + ((b[to] - a[to]) * (value - a[from])) / (b[from] - a[from] || 1);
}

const panels = content.panels.map(panel => {
  const section = byId("panel").content.firstElementChild.cloneNode(true), map = section.querySelector(".map");
  section.querySelector(".list").append(`${panel.name}: messages about the prefix`);
  section.querySelector(".about").append(`${panel.name}: the whole step`);
  section.querySelector(".explanation").append(...panel.explanation.map(sentence => html("li", sentence)));
  map.setAttribute("aria-label", `Map of ${panel.name}`);
  map.style.aspectRatio = (content.size[0] + 0.1) / (content.size[1] + 0.25);
  map.append(svg("g", {}), svg("g", {}));
  byId("panels").append(section);
  return {
    ...panel, section, map,
    table: panel.states.map(([distance, anchor, hops, feasible, search, awaited]) =>
      ({ distance, anchor, hops, feasible, search, awaited })),
    trips: panel.messages.map(([sent, arrives, from, to, isRoutine, heard]) =>
      ({ sent, arrives, from, to, isRoutine, heard })),
  };
});

function choosePrefix(index) {
  prefix = content.prefixes[index];
  panels.forEach((panel, at) => {
    panel.view = prefix.views[at];
    for (const trip of panel.trips) Object.assign(trip, { kind: "", rank: -1 });
    panel.story = panel.view.said.map(([trip, said]) =>
      Object.assign(panel.trips[trip], { kind: panel.texts[said][0], text: panel.texts[said][1] }));
  });
  story = panels.flatMap(panel => panel.story).sort((a, b) => a.sent - b.sent);
  story.forEach((trip, rank) => { trip.rank = rank; });
  told = passed(story, now, trip => trip.sent);
  redraw();
}

const soFar = list => list.slice(0, passed(list, now));

/* What holds for one protocol at the present instant. */
function momentOf(panel) {
  const { view } = panel, scene = passed(panel.scenes, now, each => each.ms) - 1, { stopped } = panel.scenes[scene];
  const states = view.before.map(state => panel.table[state]), reach = states.map(() => 0);
  for (const [, router, state] of soFar(view.changes)) states[router] = panel.table[state];
  for (const [, router, standing] of soFar(view.reach)) reach[router] = standing;
  const sent = panel.trips.slice(0, passed(panel.messages, now)).filter(trip => trip.rank < told);
  const travelling = sent.filter(trip => now < trip.arrives).map(trip => ({
    ...trip, progress: (now - trip.sent) / (trip.arrives - trip.sent), isLatest: isStepping && trip === story[told - 1],
  }));
  const [, anchors] = soFar(view.anchors).pop();
  const loop = soFar(view.loops).filter(([, end]) => now < end).flatMap(([, , routers]) => hopsAround(routers));
  const active = states.filter(state => state.search).length;
  const [noRoute, noPath] = [NO_ROUTE, NO_PATH].map(wanted =>
    reach.filter((standing, router) => standing === wanted && !(router in stopped)).length);
  const routine = sent.filter(trip => trip.isRoutine).length;
  const tally = [
    `${count(sent.length - routine)} of ${count(panel.total)} messages`,
    routine && `${count(routine)} routine`,
    active && `${count(active)} ACTIVE`,
    panel.lacksStates && "ACTIVE not recorded",
    noRoute && `${count(noRoute)} without a route`,
    noPath && `${count(noPath)} cut off`,
  ].filter(Boolean).join(", ");
  return {
    ...panel.scenes[scene], states, reach, travelling, tally, anchors, bestOnly: view.bestOnly,
    loop, backdrop: [loop, scene].join(),
  };
}

const table = rows => html("table", ...rows.map(([head, cell]) => html("tr", html("th", head), html("td", cell))));

function routerDetails(panel, moment) {
  const names = routers => routers.map(router => content.routers[router]).join(", ");
  const { distance, anchor, hops, feasible, search, awaited } = moment.states[chosen];
  const isPassive = !panel.lacksStates && feasible !== null, isRunning = !(chosen in moment.stopped);
  const links = content.links.map((ends, index) => {
    const side = ends.indexOf(chosen);
    return { index, neighbour: ends[1 - side], cost: panel.costs[moment.costs][index][side] };
  }).filter(({ cost }) => cost);
  const fates = [
    "reach an anchor",
    "reach no anchor, although a path exists",
    "reach no anchor, and no path to one is left",
  ];
  const entry = [
    ["State", moment.stopped[chosen] || (search ? `ACTIVE, in state ${search}` : isPassive && "PASSIVE")],
    ["Awaits", search && (names(awaited) || "nobody")],
    ["Packets from here", panel.hasRoutes && isRunning && fates[moment.reach[chosen]]],
    ["Distance", panel.hasRoutes ? `${distance === null ? "infinite" : distance}` : "not recorded"],
    ["Feasible distance", feasible !== null && `${feasible}`],
    ["Anchor", anchor],
    ["Next hops", names(hops)],
    ["Link costs", links.map(({ neighbour, cost }) => `${cost} to ${content.routers[neighbour]}`).join(", ")],
  ];
  const reports = links.map(({ index, neighbour }) =>
    [content.routers[neighbour], moment.down.includes(index) ? "the link is down" : lastHeard(panel, neighbour)]);
  return [
    html("h2", `${panel.name}: router ${content.routers[chosen]}`), table(entry.filter(([, value]) => value)),
    ...(panel.hasRoutes && isRunning ? [html("h2", "Why these next hops"), reasons(panel)] : []),
    html("h2", "Last heard from each neighbour"), table(reports),
  ];
}

function lastHeard(panel, neighbour) {
  const trip = panel.story.filter(({ from, to, rank, heard }) =>
    from === neighbour && to === chosen && rank < told && heard !== null && heard <= now).pop();
  if (trip) return `${trip.text} (at ${milliseconds(trip.heard)})`;
  const earlier = panel.table[panel.view.before[neighbour]].distance;
  const before = `; before it, its distance was ${earlier === null ? "infinite" : earlier}`;
  return `nothing in this step${panel.hasRoutes ? before : ""}`;
}

function reasons(panel) {
  if (now >= 0 && now < panel.reasonsFrom) {
    return html("p", "The record gives this protocol's reasons only before the step, and at its end.");
  }
  const sentences = new Map();
  for (const [, router, neighbour, sentence] of soFar(panel.view.reasons)) {
    if (router === chosen) sentences.set(neighbour, content.routers[neighbour] + panel.sentences[sentence]);
  }
  const list = html("ul", ...[...sentences.values()].map(sentence => html("li", sentence)));
  return Object.assign(list, { className: "reasons" });
}

function listMessages(panel) {
  const sent = passed(panel.story, told - 1, trip => trip.rank);
  const first = Math.max(0, Math.min(sent - LISTED + 3, panel.story.length - LISTED));
  return panel.story.slice(first, first + LISTED).map((trip, at) => {
    const ends = `${content.routers[trip.from]} → ${content.routers[trip.to]}`;
    const remarks = (trip.isRoutine ? " (routine)" : "") + (trip.heard === null ? " (not received in this step)" : "");
    const item = html("li", `${milliseconds(trip.sent)}   ${ends}   ${trip.text}${remarks}`);
    item.className = first + at >= sent ? "later" : first + at === sent - 1 ? "latest" : "";
    item.onclick = () => goToMessage(trip.rank + 1);
    return item;
  });
}

const clock = () => (now < 0 ? "before the event" : milliseconds(now));

/* Most frames change only a few routers, and drawing 154 anew would not keep up. */
function updateMap(panel, moment) {
  const earlier = panel.drawn;
  panel.drawn = moment;
  if (!earlier || earlier.backdrop !== moment.backdrop) {
    const { map, routers } = drawMap(panel, moment, panel.layout, chosen);
    panel.map.firstChild.replaceWith(map);
    panel.routers = routers;
    return;
  }
  moment.states.forEach((state, router) => {
    if (state === earlier.states[router] && moment.reach[router] === earlier.reach[router]) return;
    const parts = drawRouter(panel, moment, panel.layout, chosen, router);
    parts.forEach((part, at) => panel.routers[router][at].replaceWith(part));
    panel.routers[router] = parts;
  });
}

function draw() {
  byId("clock").textContent = clock();
  byId("slider").value = convert(now, 1);
  for (const panel of panels) {
    const moment = momentOf(panel);
    updateMap(panel, moment);
    panel.map.lastChild.replaceWith(drawOverlay(panel, moment, panel.layout, chosen));
    panel.section.querySelector(".router").replaceChildren(...(chosen < 0 ? [] : routerDetails(panel, moment)));
    panel.section.querySelector(".messages").replaceChildren(...listMessages(panel));
  }
}

/* After a change of anything but the time. */
function redraw() {
  const [key, height] = drawKey(byId("key").clientWidth, prefix.views);
  byId("key").replaceChildren(key);
  byId("key").style.height = `${height}px`;
  document.body.classList.toggle("zoomed", camera.zoom > 1);
  for (const panel of panels) {
    panel.layout = layOut(panel.map.clientWidth, panel.map.clientHeight, camera, prefix.views);
    panel.drawn = null;
  }
  draw();
}

function goToPlace(place) {
  now = convert(Math.min(place, 1), 0);
  told = passed(story, now, trip => trip.sent);
  isStepping = false;
}

/* To where this many messages have been sent. Beyond the last lies the end of the step. */
function goToMessage(number) {
  play(false);
  if (number < 1 || number > story.length) goToPlace(number < 1 ? 0 : 1);
  else [now, told, isStepping] = [story[number - 1].sent, number, true];
  draw();
}

function play(isOn) {
  if (isOn && convert(now, 1) > 0.9999) goToPlace(0);
  playedAt = isOn ? performance.now() : null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  cancelAnimationFrame(play.request);
  if (isOn) play.request = requestAnimationFrame(advance);
}

function advance() {
  const seconds = Math.min(performance.now() - playedAt, 200) / 1000;
  const place = convert(now, 1) + (seconds * byId("speed").value) / content.seconds;
  goToPlace(place);
  draw();
  play(place < 0.9999);
}

/* `fixed` is a point that stays where it is. Without one, the map closes in on the chosen router or the event. */
function zoom(factor, fixed) {
  const { eventLinks, eventRouters } = momentOf(panels[0]);
  const [a, b = a] = (chosen < 0 ? eventLinks[0] || eventRouters : [chosen]).map(router => content.points[router]);
  const point = fixed || (a ? a.map((at, axis) => (at + b[axis]) / 2) : camera.centre);
  const wanted = Math.min(camera.zoom * factor, MOST_ZOOM), pull = (fixed ? 1 : 0.5) * camera.zoom / wanted;
  const centre = camera.centre.map((at, axis) => point[axis] + (at - point[axis]) * pull);
  camera = wanted > 1 ? { zoom: wanted, centre } : wholeMap();
  redraw();
}

/* If the router's entry under this panel's map is out of sight, the page scrolls to show both. */
function chooseRouter(router, { map, section }) {
  chosen = router;
  byId("router").value = router;
  redraw();
  if (router < 0) return;
  const entry = section.querySelector(".router").getBoundingClientRect();
  const hidden = Math.min(entry.bottom, entry.top + ENTRY_IN_SIGHT) - innerHeight;
  const above = map.getBoundingClientRect().top - byId("controls").offsetHeight;
  if (hidden > 0) scrollBy(0, Math.max(hidden, Math.min(above, entry.bottom - innerHeight)));
}

function listenTo({ map }, index) {
  const pointOf = event => {
    const { middle, scales } = panels[index].layout, box = map.getBoundingClientRect();
    const pixel = [event.clientX - box.x, event.clientY - box.y];
    return pixel.map((at, axis) => camera.centre[axis] + (at - middle[axis]) / scales[axis]);
  };
  let press = null;
  map.onpointerdown = event => {
    press = press || { id: event.pointerId, point: pointOf(event), x: event.clientX, y: event.clientY };
  };
  map.onpointerleave = map.onpointercancel = () => { press = null; };
  map.onpointermove = event => {
    if (!press || press.id !== event.pointerId) return;
    if (!press.isDrag && Math.hypot(event.clientX - press.x, event.clientY - press.y) < 5) return;
    press.isDrag = true;
    if (camera.zoom === 1) return;
    const point = pointOf(event);
    camera.centre = camera.centre.map((at, axis) => at + press.point[axis] - point[axis]);
    redraw();
  };
  map.onpointerup = event => {
    const box = map.getBoundingClientRect(), [x, y] = [event.clientX - box.x, event.clientY - box.y];
    const gaps = panels[index].layout.points.map(point => Math.hypot(point[0] - x, point[1] - y));
    const nearest = Math.min(...gaps), router = nearest < 26 ? gaps.indexOf(nearest) : -1;
    if (press && !press.isDrag) chooseRouter(router, panels[index]);
    press = null;
  };
  map.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointOf(event));
  }, { passive: false });
}

const actions = {
  play: [" ", () => play(playedAt === null)],
  forward: ["ArrowRight", () => goToMessage(told + 1)],
  back: ["ArrowLeft", () => goToMessage(isStepping ? told - 1 : told)],
  start: ["Home", () => goToMessage(0)],
  end: ["End", () => goToMessage(Infinity)],
  "zoom-in": ["+", () => zoom(1.6)],
  "zoom-out": ["-", () => zoom(1 / 1.6)],
  fit: ["0", () => zoom(0)],
  "save-svg": [null, () => save("svg")],
  "save-png": [null, () => save("png")],
};
for (const button of document.querySelectorAll("button")) button.onclick = actions[button.id][1];
// A control keeps its own keys only for someone who came to it with Tab. A click leaves them to the replay.
let cameByTab = false;
document.onpointerdown = () => { cameByTab = false; };
document.onkeydown = event => {
  cameByTab = cameByTab || event.key === "Tab";
  const action = Object.values(actions).find(([key]) => key === event.key), focus = event.target.tagName;
  const isForFocus = cameByTab && (focus === "SELECT" || (focus === "BUTTON" && event.key === " "));
  if (!action || isForFocus || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (!cameByTab) document.activeElement.blur();
  action[1]();
};
byId("slider").oninput = event => {
  goToPlace(Number(event.target.value));
  draw();
};
byId("prefix").onchange = event => choosePrefix(event.target.selectedIndex);
byId("router").onchange = event => chooseRouter(Number(event.target.value), panels[0]);
window.onresize = redraw;
panels.forEach(listenTo);

byId("setting").textContent = content.setting;
byId("notes").append(...content.notes.map(note => Object.assign(html("p", note), { className: "note" })));
byId("prefix").append(...content.prefixes.map(each => new Option(each.label)));
byId("router").append(...content.routers.map((name, router) => new Option(name, router)));
choosePrefix(0);
if (location.hash.startsWith("#film=")) showFilm(location.hash.slice("#film=".length).split(",").map(Number));
