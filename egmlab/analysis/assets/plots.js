// Draws the figure that each element holds in `data-plot`.
(() => {
  const axis = { automargin: true, zeroline: false, gridcolor: "#eef2f6", linecolor: "#cbd5e1" };

  function draw(element) {
    const { data, layout } = JSON.parse(element.dataset.plot);
    const styled = {
      margin: { l: 8, r: 8, t: 8, b: 8 },
      font: { family: getComputedStyle(element).fontFamily, size: 11, color: "#334155" },
      ...layout,
      xaxis: { ...axis, showgrid: false, showline: true, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    };
    Plotly.newPlot(element, data, styled, {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "resetViews"]],
      toImageButtonOptions: { format: "svg" },
    });
  }

  addEventListener("DOMContentLoaded", () => document.querySelectorAll("[data-plot]").forEach(draw));
})();
