// Sends a clinical table, and opens its preview.
document.getElementById("new-table").addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const button = form.querySelector("button");
  button.disabled = true;
  try {
    const request = { method: "POST", headers: { "X-CSRFToken": egm.meta("csrf") }, body: new FormData(form) };
    const response = await fetch(egm.address("clinical-tables/"), request);
    const reply = await response.json();
    if (response.ok) location.assign(`${form.dataset.page}${reply.id}/`);
    else egm.say(form.parentElement, "bad", reply.error.message);
  } catch {
    egm.say(form.parentElement, "bad", "The file could not be sent. If it has changed, choose it again.");
  } finally {
    button.disabled = false;
  }
});

// The theme's own listener on file inputs expects the theme's widget.
document.getElementById("new-table").addEventListener("change", (event) => event.stopPropagation(), { capture: true });
