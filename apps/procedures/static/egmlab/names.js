// Pending names are never in the page as served: they are fetched when a researcher asks.
(() => {
  const reporting = (act) => (event) => act(event).catch((error) => egm.say(event.target.closest(".card"), "bad", error.message));

  async function reveal(event) {
    const { names } = await egm.call("names/reveal/", "POST");
    for (const row of document.querySelectorAll("[data-name]")) {
      if (!(row.dataset.name in names)) continue;
      row.querySelector("[data-text]").textContent = names[row.dataset.name];
      row.querySelector("[data-choices]").hidden = false;
    }
    event.target.disabled = true;
  }

  async function judge(event) {
    const { verdict } = event.target.dataset;
    if (verdict === "reject" && !confirm("Erase this name for good?")) return;
    const row = event.target.closest("[data-name]");
    const name = await egm.call(`names/${row.dataset.name}/${verdict}/`, "POST");
    row.querySelector("[data-text]").textContent = name.text;
    row.querySelector("[data-state]").textContent = verdict === "approve" ? "Approved" : "Rejected";
    row.querySelector("[data-choices]").hidden = true;
  }

  document.getElementById("reveal")?.addEventListener("click", reporting(reveal));
  for (const button of document.querySelectorAll("[data-verdict]")) button.addEventListener("click", reporting(judge));
})();
