// Swaps each fan's picture for a uPlot chart of the same figures, with values under the cursor and zoom.
const CHARTS = JSON.parse(document.getElementById("charts")?.textContent ?? "{}");
const FEWEST_STEPS = 6; // in view

// The picture's own stylesheet says how each series looks.
function look(figure, style) {
  const probe = figure.appendChild(Object.assign(document.createElement("i"), { className: `line ${style}` }));
  const { color, opacity, strokeWidth, strokeDasharray } = getComputedStyle(probe);
  probe.remove();
  const dash = strokeDasharray.match(/[\d.]+/g)?.map((length) => length * devicePixelRatio);
  return { stroke: color.replace(")", `, ${opacity})`), width: parseFloat(strokeWidth), dash };
}

function options(figure, chart) {
  const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "morePrecision" });
  const local = (parts) => new Intl.DateTimeFormat("en-GB", { timeZone: chart.timezone, ...parts });
  const [day, hour] = [{ weekday: "short" }, { hour: "2-digit", minute: "2-digit" }].map(local);
  const data = [chart.times], bands = [];
  const series = [{ label: "Time", value: (_, t) => (t == null ? "–" : `${day.format(t * 1e3)} ${hour.format(t * 1e3)}`) }];
  for (const { style, label, columns } of chart.series) {
    const [low, high] = columns.map((column) => chart.values[column]), own = look(figure, style);
    const words = (at) => (!high ? number.format(low[at]) : style == "buy" ? number.format(high[at] - low[at]) : `${number.format(low[at])} to ${number.format(high[at])}`);
    const value = (_, v, __, at) => (v == null ? "–" : `${words(at)} ${chart.unit}`);
    const paths = ["buy", "supply"].includes(style) ? uPlot.paths.stepped({ align: 1 }) : undefined;
    const shared = { ...own, label, value, paths, points: { show: false } };
    if (high) {
      series.push({ ...shared, width: 0, class: "edge" }, { ...shared, width: 0 });
      bands.push({ series: [series.length - 1, series.length - 2], fill: own.stroke });
    } else series.push(shared);
    data.push(low, ...(high ? [high] : []));
  }
  const theme = getComputedStyle(figure), rule = { stroke: theme.getPropertyValue("--rule"), width: 1 };
  const axis = { stroke: theme.getPropertyValue("--faint"), grid: rule, ticks: { show: false } };
  const tick = (t) => (hour.format(t * 1e3) == "00:00" ? day : hour).format(t * 1e3);
  const axes = [
    { ...axis, size: 28, space: 42, values: (_, ticks) => ticks.map(tick) },
    { ...axis, size: 52, values: (_, ticks) => ticks.map(number.format) },
  ];
  const markers = { width: 2, dash: (_, at) => (series[at].dash ? "dashed" : "solid"), stroke: (_, at) => series[at].stroke, fill: (_, at) => (series[at].dash ? "none" : series[at].stroke) };
  const tzDate = (t) => uPlot.tzDate(new Date(t * 1e3), chart.timezone);
  return [{ series, bands, axes, tzDate, legend: { markers }, cursor: { y: false, points: { show: false } } }, data];
}

function explore(figure, chart) {
  const box = figure.querySelector(".plot"), height = box.offsetHeight, { times } = chart;
  const [settings, data] = options(figure, chart), last = times.length - 1;
  box.replaceChildren();
  figure.classList.add("explored");
  const plot = new uPlot({ ...settings, width: box.clientWidth, height }, data, box);
  new ResizeObserver(() => plot.setSize({ width: box.clientWidth, height })).observe(box);

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const span = () => plot.series[0].idxs[1] - plot.series[0].idxs[0];
  let at = chart.values.q50.indexOf(Math.max(...chart.values.q50.filter((value) => value != null)));
  function show(step, width = span()) {
    at = clamp(step, 0, last);
    width = clamp(Math.round(width), FEWEST_STEPS, last);
    const first = clamp(at - (width >> 1), 0, last - width);
    plot.batch(() => plot.setScale("x", { min: times[first], max: times[first + width] }));
    plot.setCursor({ left: plot.valToPos(times[at], "x"), top: 1 });
  }
  const here = () => plot.cursor.idx ?? at;
  const keys = {
    ArrowLeft: () => show(here() - 1), ArrowRight: () => show(here() + 1),
    PageUp: () => show(here() - (span() >> 1)), PageDown: () => show(here() + (span() >> 1)),
    "+": () => show(here(), span() / 2), "-": () => show(here(), span() * 2), Escape: () => show(here(), last),
  };
  Object.assign(box, { tabIndex: 0, role: "application", ariaLabel: `${figure.firstElementChild.textContent}. Arrow keys read values; plus and minus zoom.` });
  plot.root.querySelector(".u-legend").ariaLive = "polite";
  box.addEventListener("keydown", (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  const bar = figure.firstElementChild.appendChild(document.createElement("span"));
  for (const [text, name, key] of [["‹", "Earlier", "PageUp"], ["›", "Later", "PageDown"], ["+", "Zoom in", "+"], ["−", "Zoom out", "-"]])
    bar.append(Object.assign(document.createElement("button"), { textContent: text, ariaLabel: name, title: name, onclick: keys[key] }));
  show(at, last);
}

for (const figure of document.querySelectorAll("[data-chart]")) explore(figure, CHARTS[figure.dataset.chart]);
