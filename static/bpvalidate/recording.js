// Draws a recording, and asks the server for just the stretch in view whenever that changes.
const plot = document.getElementById("traces");
const ROW_PX = 170;
const MARKS = {
  r: ["R peak", "triangle-down", "#a2431c"],
  onset: ["Onset", "circle", "#19633a"],
  upstroke: ["Steepest upstroke", "diamond", "#8a5a00"],
  peak: ["Peak", "triangle-up", "#a2431c"],
  notch: ["Notch", "square", "#5b3f94"],
};
const CONFIG = { responsive: true, scrollZoom: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d"]], doubleClick: false };
// Plotly reads markup in its text, and a channel's name is the user's.
const asText = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
let latest = 0;

function figure(values, range) {
  const rows = values.channels.length + Boolean(values.pat);
  const data = [];
  const named = new Set();
  const layout = {
    title: { text: values.simulated ? "Simulated data" : "", x: 0.01, font: { size: 13 } },
    height: ROW_PX * rows + 110,
    margin: { l: 80, r: 20, t: 40, b: 50 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "Seconds", standoff: 6 }, range, minallowed: 0, maxallowed: values.duration_s, anchor: "free", position: 0 },
    dragmode: plot.layout?.dragmode ?? "zoom",
    shapes: [],
  };
  const addRow = (row, title) => {
    const domain = [(rows - row - 1) / rows + 0.02, (rows - row) / rows - 0.02];
    layout[`yaxis${row ? row + 1 : ""}`] = { title: { text: title }, domain, fixedrange: true, zeroline: false };
    return `y${row ? row + 1 : ""}`;
  };
  values.channels.forEach(({ name, x, y, points, rejected }, row) => {
    const yaxis = addRow(row, asText(name));
    data.push({ x, y, yaxis, mode: "lines", line: { width: 1, color: "#1f6390" }, hoverinfo: "x+y", showlegend: false });
    for (const [point, series] of Object.entries(points)) {
      const [label, symbol, color] = MARKS[point] ?? [point, "circle", "#a2431c"];
      data.push({ ...series, yaxis, name: label, legendgroup: label, showlegend: !named.has(label), mode: "markers", marker: { symbol, color, size: 7 } });
      named.add(label);
    }
    for (const [x0, x1, reason] of rejected) {
      const isWide = x1 - x0 > (range[1] - range[0]) / 8;
      const label = { text: isWide ? asText(reason) : "", textposition: "top center", font: { size: 11 } };
      layout.shapes.push({ type: "rect", x0: Math.max(x0, range[0]), x1: Math.min(x1, range[1]), yref: `${yaxis} domain`, y0: 0, y1: 1, fillcolor: "rgba(161, 42, 28, 0.15)", line: { width: 0 }, label });
    }
  });
  if (values.pat) {
    const yaxis = addRow(rows - 1, "PAT, ms");
    data.push({ ...values.pat, yaxis, mode: "markers", marker: { size: 4, color: "#1c2733" }, hoverinfo: "x+y", showlegend: false });
  }
  return { data, layout, config: CONFIG };
}

async function show(range) {
  const request = ++latest;
  const query = range ? new URLSearchParams({ start_s: range[0], end_s: range[1] }) : "";
  try {
    const values = await (await fetch(`${plot.dataset.source}?${query}`)).json();
    if (values.error) throw new Error(values.error);
    if (request !== latest) return;
    const drawn = figure(values, range ?? [0, values.duration_s]);
    plot.style.height = `${drawn.layout.height + 2}px`;
    await Plotly.react(plot, drawn);
  } catch (error) {
    document.getElementById("traces-note").textContent = `The recording cannot be drawn: ${error.message}`;
  }
}

show().then(() => {
  plot.on?.("plotly_relayout", (change) => "xaxis.range[0]" in change && show([...plot.layout.xaxis.range]));
  plot.on?.("plotly_doubleclick", () => show());
});
