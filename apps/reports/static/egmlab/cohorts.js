// The forms of the cohort pages: a live count of a filter, and analyses that end in a new report.
(() => {
  const part = (form, name) => form.querySelector(`[data-part="${name}"]`);
  const columns = JSON.parse(document.getElementById("clinical-columns")?.textContent ?? "[]");
  const chosenColumn = (form) => columns.find((column) => column.name === part(form, "column")?.value);

  // The clinical condition that is being typed. It counts at once, so that none is lost for want of a click.
  function typedCondition(form) {
    const column = chosenColumn(form);
    if (!column) return null;
    const condition = { column: column.name };
    for (const [name, key] of [["level", "equals"], ["text", "equals"], ["min", "min"], ["max", "max"]]) {
      const field = part(form, name);
      if (field.value !== "") condition[key] = field.type === "number" ? field.valueAsNumber : field.value;
    }
    return condition;
  }

  function showFieldsOfColumn(form) {
    const { type, levels = [] } = chosenColumn(form) ?? {};
    const ranged = type === "number" || type === "date";
    const shown = { level: levels.length > 0, text: type === "text", min: ranged, max: ranged };
    part(form, "level").replaceChildren(new Option("Any value", ""), ...levels.map((level) => new Option(level, level)));
    for (const [name, visible] of Object.entries(shown)) {
      const field = part(form, name);
      field.value = "";
      field.parentElement.hidden = !visible;
      if (name === "min" || name === "max") field.type = ranged ? type : "text";
    }
    part(form, "another").hidden = !type;
  }

  function keepCondition(form) {
    const { column, equals, min, max } = typedCondition(form);
    const limits = [equals, min === undefined ? min : `at least ${min}`, max === undefined ? max : `at most ${max}`];
    const value = JSON.stringify(typedCondition(form));
    const box = egm.element("input", { type: "checkbox", name: "filter.clinical[]", checked: true, value });
    box.dataset.json = "";
    const text = `${column}: ${limits.filter(Boolean).join(", ") || "known"}`;
    form.querySelector("[data-conditions]").append(egm.element("label", { className: "inline" }, box, text));
    part(form, "column").value = "";
    showFieldsOfColumn(form);
  }

  function bodyOf(form) {
    const body = egm.values(form);
    if (!("filter" in form.dataset)) return body;
    body.filter ??= {};
    if (typedCondition(form)) (body.filter.clinical ??= []).push(typedCondition(form));
    return body;
  }

  function step({ text, remaining, left_out: left, pseudonyms }) {
    const count = egm.element("b", {}, `${remaining} ${remaining === 1 ? "patient" : "patients"}`);
    return egm.element("li", { title: pseudonyms.join(", ") }, count, left ? `${text} (${left} left out)` : text);
  }

  for (const form of document.querySelectorAll("form[data-filter]")) {
    let asked = 0;
    let timer;
    const count = async () => {
      const mine = ++asked;
      const reply = await egm.call("cohorts/count/", "POST", { filter: bodyOf(form).filter }).catch((error) => error);
      if (mine !== asked) return;
      form.querySelector("[data-flow]").replaceChildren(...(reply.flow ?? []).map(step));
      egm.say(form, "bad", ...(reply.flow ? [] : [reply.message]));
    };
    part(form, "column")?.addEventListener("input", () => showFieldsOfColumn(form));
    part(form, "another")?.addEventListener("click", () => keepCondition(form));
    form.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(count, 250);
    });
    count();
  }

  addEventListener("submit", async (event) => {
    const form = event.target;
    const { route, method = "POST", next } = form.dataset;
    if (!route) return;
    event.preventDefault();
    const button = event.submitter ?? {};
    button.disabled = true;
    try {
      const reply = await egm.call(route, method, bodyOf(form));
      if (next) return location.assign(`${next}${reply.id}/`);
      if (reply.job) {
        const progress = egm.element("progress", { value: 0 });
        egm.say(form, "busy", "Working. The report follows.", progress);
        const job = await egm.follow(`jobs/${reply.job}/`, (state) => (progress.value = state.progress));
        if (job.status !== "done") throw new Error(job.error || "It was cancelled.");
      }
      await egm.call(`cohorts/${form.closest("[data-cohort]").dataset.cohort}/report/`, "POST");
      location.reload();
    } catch (error) {
      egm.say(form, "bad", error.message);
      button.disabled = false;
    }
  });
})();
