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

  const form = document.getElementById("import");
  if (form) egm.onChosen(form.elements.file);
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const problems = document.getElementById("problems");
    const list = (lines) => problems.replaceChildren(...lines.map((line) => egm.element("li", {}, line)));
    const body = new FormData(form);
    for (const [name, value] of [...body]) if (value === "") body.delete(name);
    list([]);
    event.submitter.disabled = true;
    try {
      const { received, changed, left_out: leftOut, warnings } = await egm.call(form.dataset.route, "POST", body);
      list(warnings);
      egm.say(form, "good", `Labels read: ${received}. New or changed: ${changed}. Rows without a label: ${leftOut}.`);
    } catch (error) {
      const rows = Object.entries(error.fields ?? {}).filter(([place]) => place.startsWith("row "));
      list(rows.map(([place, messages]) => `In ${place}: ${messages.join(" ")}`));
      const why = rows.length ? "Mend these rows, and send the file again." : error.message;
      egm.say(form, "bad", error.status < 500 ? `Nothing was recorded. ${why}` : why);
    } finally {
      event.submitter.disabled = false;
    }
  });
})();
