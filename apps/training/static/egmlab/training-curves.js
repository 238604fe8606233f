// What changes while runs are under way: a run's losses, and the progress of a comparison's runs.
(() => {
  const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#64748b"];

  function lines({ name, role, index, history }) {
    const color = role === "final" ? "#0f172a" : COLOURS[index % COLOURS.length];
    const line = (loss, dash) => ({
      x: history.map((each) => each.epoch),
      y: history.map((each) => each[loss]),
      mode: history.length > 1 ? "lines" : "markers",
      line: { color, dash, width: 1.5 },
      name,
      legendgroup: name,
      showlegend: dash === "solid",
      visible: role === "leaky" ? "legendonly" : true,
    });
    return [line("loss", "solid"), line("validation_loss", "dot")];
  }

  for (const element of document.querySelectorAll("[data-curves]")) {
    let drawn;
    egm.follow(element.dataset.curves, ({ folds }) => {
      const epochs = folds.reduce((sum, fold) => sum + fold.history.length, 0);
      if (epochs === drawn) return;
      drawn = epochs;
      const axis = { automargin: true, zeroline: false, gridcolor: "#eef2f6", rangemode: "tozero" };
      const layout = {
        height: 300,
        margin: { l: 8, r: 8, t: 8, b: 8 },
        font: { family: getComputedStyle(element).fontFamily, size: 11, color: "#334155" },
        xaxis: { ...axis, title: { text: "Epoch" }, rangemode: "normal", showgrid: false, tickformat: "d", dtick: folds.some((fold) => fold.history.length > 12) ? null : 1 },
        yaxis: { ...axis, title: { text: "Cross-entropy" } },
        uirevision: "kept",
      };
      const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]], toImageButtonOptions: { format: "svg" } };
      Plotly.react(element, folds.filter((fold) => fold.history.length).flatMap(lines), layout, options);
    });
  }

  for (const table of document.querySelectorAll("[data-entrants]")) {
    const show = ({ run, status, progress }) => {
      const row = table.querySelector(`[data-run="${run}"]`);
      row.querySelector("progress").value = progress;
      row.querySelector("[data-status]").textContent = status;
    };
    egm.follow(table.dataset.entrants, ({ runs }) => runs.forEach(show)).then(() => location.reload());
  }
})();
