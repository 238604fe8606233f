// Previews the rules at each change, and saves them.
(() => {
  const form = document.getElementById("tag-rules");
  const effect = document.getElementById("effect");
  const classOf = (row) => row.querySelector("select").value || null;
  const report = (error) => egm.say(effect, "bad", error.message);
  let latest;

  function rules() {
    const listed = [...form.querySelectorAll("[data-name]")].map((row) => ({ name: row.dataset.name, label: classOf(row) }));
    const typed = form.querySelector("[data-typed]");
    const tag = typed.querySelector("input").value.trim();
    return { rules: tag ? [...listed, { tag, label: classOf(typed) }] : listed, untagged: classOf(form.querySelector("[data-untagged]")) };
  }

  async function preview() {
    effect.ariaBusy = true;
    const mine = (latest = egm.call(`${form.dataset.route}preview/`, "POST", rules()));
    const found = await mine;
    if (mine !== latest) return;
    for (const cell of effect.querySelectorAll("[data-class]")) cell.textContent = found.classes[cell.dataset.class].toLocaleString("en");
    for (const cell of effect.querySelectorAll("[data-count]")) cell.textContent = found[cell.dataset.count].toLocaleString("en");
    effect.querySelector(".simulated").hidden = !found.simulated;
    effect.ariaBusy = false;
    egm.say(effect);
  }

  async function reveal(event) {
    const { names } = await egm.call("names/reveal/", "POST");
    for (const spelling of form.querySelectorAll("[data-term]")) spelling.textContent = names[spelling.dataset.term] ?? spelling.textContent;
    event.target.disabled = true;
  }

  form.onchange = () => preview().catch(report);
  form.onsubmit = (event) => {
    event.preventDefault();
    egm.call(form.dataset.route, "PUT", rules()).then(() => location.assign("../"), report);
  };
  document.getElementById("reveal")?.addEventListener("click", (event) => reveal(event).catch(report));
  form.onchange();
})();
