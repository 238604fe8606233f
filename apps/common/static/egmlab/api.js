// Forms and buttons call the REST API. They say how in attributes:
//   data-api      the route, under the organization's unless it starts with "/"
//   data-method   POST unless given
//   data-confirm  a question to ask first
//   data-then     where to go next, with {field} taken from the reply; the page reloads unless given
//   data-show     a field of the reply to show once, in place of going anywhere, after the text in data-say
//   data-none     what to say if data-then names a field that the reply lacks
// An element with data-watch follows that route's `progress`, and reloads the page when its work has ended.
const egm = {
  meta: (name) => document.querySelector(`meta[name="${name}"]`).content,
  address: (route) => (route.startsWith("/") ? route : egm.meta("api") + route),

  // `body` is sent as JSON, unless it is a FormData.
  async call(route, method = "GET", body = undefined, headers = {}) {
    const hasFiles = body instanceof FormData;
    let response;
    try {
      response = await fetch(egm.address(route), {
        method,
        headers: { ...(!hasFiles && { "Content-Type": "application/json" }), "X-CSRFToken": egm.meta("csrf"), ...headers },
        body: hasFiles ? body : body && JSON.stringify(body),
      });
    } catch {
      throw new Error(hasFiles ? "The file could not be sent. If it has changed, choose it again." : "The server cannot be reached.");
    }
    if (response.status === 401 && headers["X-Unattended"]) location.reload(); // to the sign-in page
    if (response.status === 401) throw new Error("You have been signed out. Reload the page to sign in again.");
    const reply = await response.json().catch(() => ({}));
    if (response.ok) return reply;
    const { message = `The server answered ${response.status}.`, fields = {} } = reply.error ?? {};
    throw Object.assign(new Error(message), { status: response.status, fields });
  },

  // Caught on its way down, since the theme's own listener on file inputs expects the theme's widget.
  onChosen(input, take = () => {}) {
    const caught = (event) => {
      event.stopPropagation();
      if (input.files.length) take([...input.files]);
    };
    input.parentElement.addEventListener("change", caught, { capture: true });
  },

  // Calls `update` until the work has ended, and returns its last state. It does not keep the session alive.
  async follow(route, update) {
    for (;;) {
      const state = await egm.call(route, "GET", undefined, { "X-Unattended": "1" }).catch(() => null);
      if (state) update(state);
      if (state && !["queued", "running"].includes(state.status)) return state;
      await new Promise((resume) => setTimeout(resume, state ? 700 : 3000));
    }
  },

  // Text is always set as text, never as markup.
  element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  },

  say(place, tone, ...content) {
    place.querySelector(":scope > .reply")?.remove();
    if (content.length) place.append(egm.element("p", { className: `reply callout ${tone}`, role: "alert" }, ...content));
  },

  // A name with dots makes nested objects. An empty field is left out, unless it has data-empty.
  values(form) {
    const body = {};
    for (const field of form.elements) {
      if (!field.name || field.matches(":disabled") || (field.type === "radio" && !field.checked)) continue;
      const path = field.name.replace(/\[\]$/, "").split(".");
      const name = path.pop();
      const parent = () => path.reduce((inner, step) => (inner[step] ??= {}), body);
      const value = field.type === "number" || "json" in field.dataset ? JSON.parse(egm.asJson(field)) : field.value;
      if (field.name.endsWith("[]")) {
        if (field.type === "checkbox" ? field.checked : field.value) (parent()[name] ??= []).push(value);
      } else if (field.type === "checkbox") parent()[name] = field.checked;
      else if (field.value !== "") parent()[name] = value;
      else if ("empty" in field.dataset) parent()[name] = field.type === "number" ? null : "";
    }
    return body;
  },

  asJson: (field) => (field.type === "number" ? JSON.stringify(field.valueAsNumber) : field.value || "null"),
};

(() => {
  const pick = (reply, path) => path.split(".").reduce((inner, step) => inner?.[step], reply);

  async function send(source, body, button) {
    const { api, method = "POST", confirm: question, then, show, say = "", none } = source.dataset;
    if (question && !confirm(question)) return;
    const place = source.closest(".card") ?? source.parentElement;
    button.disabled = true;
    try {
      const reply = await egm.call(api, method, body);
      if (show && reply[show]) egm.say(place, "good", `${say} `, egm.element("code", {}, reply[show]));
      else if (!then) location.reload();
      else {
        const target = then.replace(/\{([\w.]+)\}/g, (_, path) => encodeURIComponent(pick(reply, path)));
        if (target.includes("undefined")) egm.say(place, "plain", none);
        else location.assign(target);
      }
    } catch (error) {
      egm.say(place, "bad", error.message);
    } finally {
      button.disabled = false;
    }
  }

  addEventListener("submit", (event) => {
    if (!event.target.dataset.api) return;
    event.preventDefault();
    send(event.target, egm.values(event.target), event.submitter ?? {});
  });
  addEventListener("click", (event) => {
    const button = event.target.closest("button[data-api]");
    if (button) send(button, {}, button);
  });
  // Controls stay hidden until the page's scripts have run. Before that, a click would be lost, and the browser would
  // send a form by itself, with its fields in the address.
  document.documentElement.toggleAttribute("data-loading", true);
  addEventListener("DOMContentLoaded", () => {
    document.documentElement.removeAttribute("data-loading");
    for (const watcher of document.querySelectorAll("[data-watch]")) {
      egm.follow(watcher.dataset.watch, (state) => (watcher.value = state.progress)).then(() => location.reload());
    }
  });
})();
