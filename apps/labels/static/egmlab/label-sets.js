// The forms of a label set's pages that need more than api.js.
(() => {
  const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#64748b"];

  for (const editor of document.querySelectorAll("[data-classes]")) {
    const template = editor.querySelector("template");
    const rows = () => [...editor.querySelectorAll(".class")];
    const filled = (row) => [...row.querySelectorAll("[data-field]")].filter((field) => field.value.trim());
    const collect = () => {
      const classes = rows().map((row) => Object.fromEntries(filled(row).map((field) => [field.dataset.field, field.value])));
      editor.querySelector("[name=classes]").value = JSON.stringify(classes.filter((each) => each.name));
    };
    const add = () => {
      const row = template.content.firstElementChild.cloneNode(true);
      row.querySelector("[type=color]").value = COLOURS[rows().length % COLOURS.length];
      template.before(row);
      return row;
    };
    while (rows().length < 2) add();
    editor.querySelector("button").onclick = () => add().querySelector("[data-field=name]").focus();
    editor.oninput = collect;
    collect();
  }

  const selection = document.querySelector("#new-round [name=selection]");
  if (selection) {
    selection.onchange = () => {
      for (const label of selection.form.querySelectorAll("[data-for]")) {
        label.hidden = label.control.disabled = !label.dataset.for.split(" ").includes(selection.value);
      }
    };
    selection.onchange();
  }

  document.querySelector("form[data-live]")?.addEventListener("change", (event) => event.target.form.submit());

  // The theme's own listener on file inputs expects the theme's widget.
  document.getElementById("import")?.addEventListener("change", (event) => event.stopPropagation(), { capture: true });
  document.getElementById("import")?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const form = event.target;
    const problems = document.getElementById("problems");
    const body = new FormData(form);
    for (const [name, value] of [...body]) if (value === "") body.delete(name);
    problems.replaceChildren();
    event.submitter.disabled = true;
    try {
      const response = await fetch(egm.address(form.dataset.route), { method: "POST", headers: { "X-CSRFToken": egm.meta("csrf") }, body });
      const { error, received, changed, left_out: leftOut, warnings } = await response.json();
      const rows = Object.entries(error?.fields ?? {}).filter(([place]) => place.startsWith("row "));
      const lines = error ? rows.map(([place, messages]) => `In ${place}: ${messages.join(" ")}`) : warnings;
      problems.append(...lines.map((line) => egm.element("li", {}, line)));
      if (error) egm.say(form, "bad", `Nothing was recorded. ${rows.length ? "Mend these rows, and send the file again." : error.message}`);
      else egm.say(form, "good", `Labels read: ${received}. New or changed: ${changed}. Rows without a label: ${leftOut}.`);
    } catch {
      egm.say(form, "bad", "The file could not be sent. If it has changed, choose it again.");
    } finally {
      event.submitter.disabled = false;
    }
  });
})();
