// The server gives this page out at /pages/APP/, so it calls the jobs of the application that it came with.
const appName = location.pathname.split("/")[2];
const token = new URLSearchParams(location.search).get("token");
const [load, query, status, plot] = ["load", "query", "status", "plot"].map((id) => document.getElementById(id));

async function call(method, path, body) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) });
  const reply = await response.json();
  if (!response.ok || reply.status === "ERROR") throw new Error(reply.result.message ?? reply.result);
  return reply;
}

async function runJob(classPath, input) {
  const parameters = new URLSearchParams({ appName, classPath, context: load.context.value, sync: true, timeout: 600 });
  return (await call("POST", `/jobs?${parameters}`, { input })).result;
}

async function loadFile() {
  const context = load.context.value;
  if (!(await call("GET", "/contexts")).includes(context)) await call("POST", `/contexts/${encodeURIComponent(context)}`);
  const datasets = await runJob("TFs", load.path.value ? { path: load.path.value } : {});
  query.dataset.replaceChildren(...Object.entries(datasets).map(([number, text]) => new Option(text, number, false, true)));
  await showRange();
}

async function showRange() {
  const [from, to] = [query.from.valueAsNumber, query.to.valueAsNumber];
  const started = performance.now();
  const rows = await runJob("TFQuery", { string: `${query.dataset.value} ${query.chrom.value} ${from} ${to}` });
  status.textContent = `${rows.length.toLocaleString()} intervals in ${Math.round(performance.now() - started)} ms`;
  draw(rows, from, to);
}

function add(tag, attributes, text = "", parent = plot) {
  const element = document.createElementNS(plot.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// draw shows how many intervals start in each of 100 bins.
function draw(rows, from, to) {
  const [bins, left, width, bottom, height] = [100, 50, 810, 270, 250];
  const span = Math.max(to - from, 1);
  const counts = new Array(bins).fill(0);
  for (const [, start] of rows) counts[Math.min(Math.floor(((start - from) / span) * bins), bins - 1)]++;
  const most = Math.max(...counts, 1);
  const position = (share) => Math.round(from + share * span).toLocaleString();
  plot.replaceChildren();
  for (const count of new Set([0, Math.round(most / 2), most])) {
    const y = bottom - (count / most) * height;
    add("line", { x1: left, x2: left + width, y1: y, y2: y });
    add("text", { x: left - 8, y: y + 4, "text-anchor": "end" }, count.toLocaleString());
  }
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    add("text", { x: left + share * width, y: bottom + 20, "text-anchor": "middle" }, position(share));
  }
  counts.forEach((count, i) => {
    const tall = (count / most) * height;
    const bar = add("rect", { x: left + (i * width) / bins, y: bottom - tall, width: width / bins - 1, height: tall });
    add("title", {}, `${count} from ${position(i / bins)}`, bar);
  });
}

async function attempt(action) {
  status.className = "";
  status.textContent = "Working…";
  try {
    await action();
  } catch (error) {
    status.className = "failed";
    status.textContent = error.message;
  }
}

for (const [form, action] of [[load, loadFile], [query, showRange]]) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(action);
  });
}
attempt(loadFile);
