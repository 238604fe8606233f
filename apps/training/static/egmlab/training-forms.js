// The forms that need more than one call, or whose fields depend on each other.
(() => {
  const offer = (part, offered) => (part.hidden = part.disabled = !offered);
  const chosen = (select) => select.selectedOptions[0]?.dataset ?? {};
  // Not `form.dataset`, which a field of that name hides.
  const pageOf = (form, list, made) => `${form.getAttribute(`data-${list}`)}${made.id}/`;

  function following(form, update) {
    form.addEventListener("change", update);
    update();
  }

  // `start` gives the address to go to.
  function onSubmit(form, start) {
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const button = event.submitter ?? {};
      button.disabled = true;
      try {
        location.assign(await start(egm.values(form)));
      } catch (error) {
        egm.say((event.submitter ?? form).closest(".card"), "bad", error.message);
      } finally {
        button.disabled = false;
      }
    });
  }

  // The chosen dataset's id. A new one becomes the choice, so that a second try does not freeze another.
  async function datasetOf(form, { dataset, label_set, cohort, classes, positive }, title, kind = "") {
    if (dataset) return dataset;
    const who = cohort ? `, ${form.elements.cohort.selectedOptions[0].text}` : "";
    const name = `${(title + who).slice(0, 180)}, ${new Date().toLocaleString("sv").slice(0, 16)}`;
    const made = await egm.call("datasets/", "POST", { name, label_set, cohort, classes, positive });
    const option = new Option(name, made.id, false, true);
    option.dataset.kind = kind;
    form.elements.dataset.add(option);
    form.elements.dataset.parentElement.hidden = false;
    form.dispatchEvent(new Event("change"));
    return made.id;
  }

  for (const form of document.querySelectorAll("[data-train]")) {
    const { dataset, label_set: labelSet } = form.elements;
    following(form, () => {
      const { kind } = chosen(dataset.value ? dataset : labelSet);
      offer(form.querySelector("[data-new-dataset]"), !dataset.value);
      for (const part of form.querySelectorAll("[data-of-label-set]")) offer(part, part.dataset.ofLabelSet === labelSet.value);
      for (const recipe of form.querySelectorAll(".recipes > fieldset")) {
        offer(recipe, recipe.dataset.kind === kind);
        offer(recipe.querySelector("[data-settings]"), recipe.querySelector("input").checked);
      }
    });
    onSubmit(form, async ({ recipes = [], settings = {}, fold_count, seed, leaky, ...data }) => {
      if (!recipes.length) throw new Error("Tick at least one recipe.");
      const { name, kind } = chosen(labelSet);
      const plan = { dataset: await datasetOf(form, data, name, kind), fold_count, seed, leaky };
      const [recipe] = recipes;
      if (recipes.length === 1) {
        return pageOf(form, "runs", await egm.call("training-runs/", "POST", { ...plan, recipe, settings: settings[recipe] }));
      }
      return pageOf(form, "comparisons", await egm.call("comparisons/", "POST", { ...plan, recipes, settings }));
    });
  }

  for (const form of document.querySelectorAll("[data-validate]")) {
    following(form, () => offer(form.querySelector("[data-new-dataset]"), !form.elements.dataset.value));
    onSubmit(form, async ({ model, ...data }) => {
      const dataset = await datasetOf(form, data, "Validation");
      return pageOf(form, "validate", await egm.call("validations/", "POST", { model, dataset }));
    });
  }

  for (const form of document.querySelectorAll("[data-schedule]")) {
    const { recipe, label_set: labelSet } = form.elements;
    following(form, () => {
      for (const option of recipe.options) offer(option, option.dataset.kind === chosen(labelSet).kind);
      if (recipe.selectedOptions[0]?.disabled !== false) recipe.selectedIndex = [...recipe.options].findIndex((each) => !each.disabled);
      for (const part of form.querySelectorAll("[data-of-recipe]")) offer(part, part.dataset.ofRecipe === recipe.value);
    });
  }

  for (const form of document.querySelectorAll("[data-import]")) {
    egm.onChosen(form.elements.file, () => form.requestSubmit());
    onSubmit(form, async () => {
      const body = new FormData(form);
      form.reset();
      egm.say(form.closest(".card"), "busy", "The file is being checked.");
      return pageOf(form, "import", await egm.call("models/import/", "POST", body));
    });
  }
})();
