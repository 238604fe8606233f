#let report = json("report.json")
#let grey = rgb("#475569")
#let tones = (simulated: "#f3e8ff", warn: "#fef3c7", busy: "#e0f2fe")

#set document(title: report.title, date: none)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10pt, lang: "en")
#set page(
  paper: "a4",
  margin: (x: 16mm, y: 20mm),
  header: if report.simulated { align(right, text(8pt, rgb("#6b21a8"))[Simulated data]) },
  footer: context text(8pt, grey)[#report.notice #h(1fr) #counter(page).display("1 of 1", both: true)],
)
#show heading: set block(above: 1.6em, below: 0.8em)
#show heading: set text(13pt)

#let small(body) = text(8.5pt, grey, body)
#let callout(tone, body) = block(fill: rgb(tones.at(tone)), inset: 7pt, radius: 3pt, width: 100%, body)
#let caption(part) = [*#part.label.* #part.title#if part.simulated [ (simulated data)].]
#let dot(colour) = box(circle(radius: 2.5pt, fill: rgb(colour)), inset: (right: 3pt))

#let supplementary(part) = part.at("folded", default: false)

#let tabulated(part) = block(breakable: part.rows.len() > 18, above: 1.4em, below: 1.4em, width: 100%, {
  block(sticky: true, below: 0.6em, caption(part))
  set text(size: if part.columns.len() > 7 { 7.5pt } else { 8.5pt }, number-width: "tabular")
  table(
    columns: part.columns.len(),
    align: part.columns.map(column => if column.kind == "text" { left } else { right }),
    stroke: none,
    inset: (x: if part.columns.len() > 7 { 3.5pt } else { 6pt }, y: 3pt),
    table.hline(stroke: 0.7pt),
    table.header(..part.columns.map(column => table.cell(align: bottom, strong(column.title)))),
    table.hline(stroke: 0.4pt),
    ..for (index, row) in part.shown.enumerate() {
      let colour = part.colours.at(index, default: "")
      ([#if colour != "" { dot(colour) }#row.first()], ..row.slice(1))
    },
    table.hline(stroke: 0.7pt),
  )
  if part.note != "" { block(above: 0.6em, small(part.note)) }
})

#let drawn(part) = block(breakable: false, above: 1.4em, below: 1.4em, {
  // A figure of many rows shrinks to fit a page.
  layout(space => {
    let picture = image(part.file, width: space.width)
    if measure(picture).height > 225mm { align(center, image(part.file, height: 225mm)) } else { picture }
  })
  block(above: 0.5em)[#caption(part) #small(part.note)]
})

#text(19pt, weight: "bold", report.title)

#report.tiles.map(((count, noun)) => box[*#count* #noun]).join[ · ] \
#small(report.made)

#for (tone, head, body) in report.callouts { callout(tone)[*#head* #body] }

#for section in report.sections {
  heading(section.title)
  if section.empty != "" { par(section.empty) }
  for part in section.blocks.filter(part => not supplementary(part)) {
    if part.type == "table" { tabulated(part) } else if part.type == "figure" { drawn(part) } else if part.tone == "warn" {
      callout("warn", part.text)
    } else { par(if part.tone == "hint" { small(part.text) } else { part.text }) }
  }
}

= Methods
#par(justify: true, report.methods_text)

#if report.references.len() > 0 [= References]
#for reference in report.references { par(hanging-indent: 1.5em, text(9pt, reference)) }

#let supplement = report.sections.map(section => section.blocks.filter(supplementary)).flatten()
#if supplement.len() > 0 [
  #pagebreak()
  = Supplementary tables
  #for part in supplement { tabulated(part) }
]
