// Draws the figure that each element holds in `data-plot`.
(() => {
  const axis = { automargin: true, zeroline: false, gridcolor: "#eef2f6", linecolor: "#cbd5e1" };
  const stamp = { text: "Simulated data", xref: "paper", yref: "paper", x: 1, y: 1, showarrow: false, font: { color: "#6b21a8" } };

  // A plot that leaves the page must still say that it is simulated.
  function download(element) {
    const annotations = [...(element.layout.annotations ?? []), ...(element.closest("[data-simulated]") ? [stamp] : [])];
    const size = { width: element.clientWidth, height: element.clientHeight };
    const filename = element.closest(".figure")?.id ?? "figure";
    Plotly.downloadImage({ data: element.data, layout: { ...element.layout, annotations } }, { format: "svg", filename, ...size });
  }

  function draw(element) {
    const { data, layout } = JSON.parse(element.dataset.plot);
    const styled = {
      margin: { l: 8, r: 8, t: 8, b: 8 },
      font: { family: getComputedStyle(element).fontFamily, size: 11, color: "#334155" },
      ...(element.closest(".figure") && { showlegend: false }),
      ...layout,
      xaxis: { ...axis, showgrid: false, showline: true, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    };
    const save = { name: "svg", title: "Download as SVG", icon: Plotly.Icons.camera, click: download };
    return Plotly.newPlot(element, data, styled, { responsive: true, displaylogo: false, modeBarButtons: [[save, "resetViews"]] });
  }

  // One at a time, so that a long report can be read while its last plots are drawn.
  addEventListener("DOMContentLoaded", async () => {
    for (const element of document.querySelectorAll("[data-plot]")) {
      draw(element);
      await new Promise((resume) => setTimeout(resume));
    }
  });
})();
