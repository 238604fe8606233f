// The choices for a clinical table. Each change asks the server what applying them would do.
(() => {
  const TYPES = { number: "Number", date: "Date", yes_no: "Yes or no", category: "Category", text: "Text" };
  const ROLES = { none: "–", age: "Age", birth_date: "Age, from this birth date", sex: "Sex", diagnosis: "Diagnosis" };
  const LOOKS = { name: "A name", code: "A record number", birth_date: "A birth date", contact: "A contact", address: "An address" };
  const form = document.getElementById("choices");
  const fields = form.elements;
  const problems = document.getElementById("problems");
  const lines = new Map(); // each column's controls, and what the user has changed in them
  let asked = 0;

  const callout = (tone, text) => egm.element("p", { className: `callout ${tone}` }, text);
  const listed = (rows) => rows.slice(0, 50).join(", ") + (rows.length > 50 ? ` and ${rows.length - 50} more` : "");
  const select = (options) => egm.element("select", {}, ...Object.entries(options).map(([value, text]) => new Option(text, value)));

  function choices() {
    const body = { skip_unreadable: fields.skip_unreadable.checked };
    for (const name of ["identifier_column", "date_column"]) if (fields[name].value) body[name] = Number(fields[name].value);
    for (const name of ["date_order", "decimal"]) if (fields[name].value) body[name] = fields[name].value;
    if (lines.size) body.columns = [...lines.values()].filter((line) => line.keep.checked).map((line) => line.choice);
    return body;
  }

  function addLine(column) {
    const line = {
      choice: { number: column.number },
      keep: egm.element("input", { type: "checkbox", checked: column.accepted, ariaLabel: `Keep ${column.header}` }),
      remark: egm.element("span"),
      name: egm.element("input", { type: "text", maxLength: 100 }),
      type: select(TYPES),
      role: select(ROLES),
    };
    for (const key of ["name", "type", "role"]) {
      line[key].ariaLabel = `The ${key} of ${column.header}`;
      line[key].addEventListener("change", () => (line.choice[key] = line[key].value.trim() || undefined));
    }
    const header = egm.element("span", {}, egm.element("span", { className: "hint" }, `${column.number} `), column.header);
    const contents = [line.keep, header, line.remark, String(column.filled), line.name, line.type, line.role];
    const cells = contents.map((content, index) => egm.element("td", { className: index === 3 ? "number" : "" }, content));
    document.getElementById("columns").append(egm.element("tr", {}, ...cells));
    fields.identifier_column.append(new Option(column.header, column.number));
    if (column.type === "date" && column.role !== "birth_date") {
      fields.date_column.append(new Option(`A procedure, on the date in ${column.header}`, column.number));
    }
    lines.set(column.number, line);
    return line;
  }

  function remark(column, preview) {
    if (column.number === preview.identifier_column) return ["busy", "Joins the rows; never kept"];
    if (preview.problems.some((problem) => problem.column === column.number)) return ["bad", "See below"];
    if (column.identifier) return ["warn", `${LOOKS[column.identifier] ?? "Free text"}?`];
    return column.is_new ? ["", ""] : ["plain", "Adds to the column of this name"];
  }

  function show(preview) {
    for (const column of preview.columns) {
      const line = lines.get(column.number) ?? addLine(column);
      for (const key of ["name", "type", "role"]) if (line[key] !== document.activeElement) line[key].value = column[key];
      const [tone, text] = remark(column, preview);
      Object.assign(line.remark, { className: `badge ${tone}`, textContent: text });
      line.keep.disabled = column.number === preview.identifier_column;
    }
    fields.identifier_column.value = preview.identifier_column ?? "";
    const { rows_matched: matched, rows_without_patient: strangers, rows_without_procedure: undated } = preview;
    document.getElementById("matches").replaceChildren(
      ...(matched ? [callout("good", matched === 1 ? "1 row matches." : `${matched} rows match.`)] : []),
      ...(strangers.length ? [callout("warn", `Rows that match no one, and will be left out: ${listed(strangers)}.`)] : []),
      ...(undated.length ? [callout("warn", `Rows whose patient has no procedure of that date: ${listed(undated)}.`)] : []),
    );
    problems.replaceChildren(
      ...[...new Set(preview.problems.map((problem) => problem.message))].map((message) => callout("bad", message)),
      ...preview.warnings.map((warning) => callout("plain", warning)),
    );
    for (const problem of preview.problems) fields[problem.field]?.closest?.("label")?.removeAttribute("hidden");
    fields.apply.disabled = preview.problems.length > 0;
  }

  async function refresh() {
    const turn = ++asked;
    fields.apply.disabled = true;
    const joining = lines.get(Number(fields.identifier_column.value));
    if (joining) joining.keep.checked = false;
    try {
      const preview = await egm.call(`${form.dataset.route}preview/`, "POST", choices());
      if (turn === asked) show(preview);
    } catch (error) {
      if (turn === asked) problems.replaceChildren(callout("bad", error.message));
    }
  }

  form.addEventListener("change", refresh);
  // Enter in a name must not apply the table.
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target.tagName !== "INPUT") return;
    event.preventDefault();
    event.target.blur();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    fields.apply.disabled = true;
    try {
      await egm.call(`${form.dataset.route}apply/`, "POST", choices());
      location.reload();
    } catch (error) {
      problems.replaceChildren(callout("bad", error.message));
      fields.apply.disabled = false;
    }
  });
  refresh();
})();
