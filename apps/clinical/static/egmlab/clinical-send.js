// Sends a clinical table, and opens its preview.
document.getElementById("new-table").addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const button = form.querySelector("button");
  button.disabled = true;
  try {
    const table = await egm.call("clinical-tables/", "POST", new FormData(form));
    location.assign(`${form.dataset.page}${table.id}/`);
  } catch (error) {
    egm.say(form.parentElement, "bad", error.message);
  } finally {
    button.disabled = false;
  }
});
egm.onChosen(document.getElementById("new-table").elements.file);
