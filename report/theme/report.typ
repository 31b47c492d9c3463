// The look of the PDF, under both renderers.

#let ink = rgb("#17405c")
#let grey = luma(80)
#let text-width = 6.5in // tables.lua fits tables to this.
#let text-height = 9in
#let fonts = ("Libertinus Serif", "Noto Serif CJK JP", "Yu Mincho", "Hiragino Mincho ProN", "IPAexGothic")

#let in-appendices = state("in-appendices", false)
#let afloat = state("afloat", false) // Whether the last figure of the section in hand floats.

// The number of the nth table, figure or equation of the chapter at `at`. In unnumbered chapters
// the count runs on from one to the next.
#let number-at(at, n, counted) = {
  let chapters = query(heading.where(level: 1, outlined: true).before(at))
  let chapter = chapters.at(-1, default: none)
  if chapter != none and chapter.numbering != none {
    return numbering(chapter.numbering, counter(heading).at(at).first(), n)
  }
  for (one, next) in chapters.windows(2) {
    if one.numbering != none { continue }
    let within = query(selector(counted).after(one.location()).before(next.location()))
    n += within.filter(element => element.numbering != none).len()
  }
  str(n)
}
#let float-numbering(kind) = n => number-at(here(), n, figure.where(kind: kind))
#let equation-numbering(n) = "(" + number-at(here(), n, math.equation) + ")"

#let horizontalrule = line(length: 100%, stroke: 0.5pt + grey)
#let divider() = horizontalrule
#let part(title) = heading(numbering: none, title)

#let appendices(title, hide-parent: true, body) = {
  // Quarto adds a heading "Appendices", which would have a page to itself.
  show heading.where(level: 1, body: [#title]): none
  show heading.where(level: 1, body: [#title]): set heading(outlined: false, bookmarked: false)
  in-appendices.update(true)
  counter(heading).update(0)
  set heading(numbering: "A.1")
  body
}

#let notice(kind, title, body) = {
  let colour = if kind in ("note", "tip") { ink } else { rgb("#a84a00") }
  let boxed(breakable) = block(
    width: 100%,
    inset: (x: 9pt, y: 7pt),
    fill: colour.lighten(94%),
    stroke: (left: 2pt + colour),
    breakable: breakable,
    {
      set text(size: 10pt)
      block(sticky: true, below: 0.65em, text(fill: colour, weight: "bold", title))
      body
    },
  )
  context boxed(measure(boxed(false), width: text-width).height > 2.5in)
}

#let table-note(body) = block(above: 0.6em, below: 1.8em, breakable: false, {
  set par(justify: false, leading: 0.5em, spacing: 0.6em)
  set par.line(numbering: none)
  text(size: 8.5pt, fill: grey, body)
})

#let brief(words, picture) = block(breakable: false, spacing: 0.5em, inset: (top: 0.5em), stroke: (top: 0.4pt + luma(200)), {
  set text(size: 9.5pt)
  set par(justify: false, leading: 0.45em, spacing: 0.55em)
  grid(columns: (1fr, 2in), gutter: 1em, words, picture)
})

#let table-title(body) = block(width: 100%, sticky: true, below: 0.7em, {
  align(left, text(size: 9.5pt, body))
})

#let insets(..gaps) = gaps.pos().map(gap => (left: 3.5pt + gap * 1em, rest: 3.5pt))

// `size` comes from tables.lua. A short table stays whole, and a noted one stays with its note.
// After a floating figure, which would land between its parts, any that fits a page stays whole.
#let fitted(size: 9pt, short: true, short-rows: true, noted: false, body) = context {
  set table.cell(breakable: not short-rows)
  let sized = text(size: size, body)
  let fits() = not page.flipped and measure(sized, width: text-width).height < text-height - 1.3in
  let whole = short or afloat.get() and fits()
  block(width: 100%, breakable: not whole, sticky: noted and whole, below: if noted { 0.6em } else { 1.6em }, sized)
}

#let plain(it) = {
  if it.has("text") { return it.text }
  if it.has("children") { return it.children.map(plain).sum(default: "") }
  if it.func() == smartquote { "'" } else { " " }
}

#let described(alt, body) = {
  set math.equation(alt: alt)
  body
}

#let subfigures(columns, ..parts) = {
  set text(size: 9.5pt)
  set par(justify: false)
  grid(columns: (1fr,) * columns, gutter: 1.2em, align: center + bottom, ..parts)
}

// A figure stands where it is written. A tall one may float, so that text fills the space that it
// does not fit, if its section has enough before and after it that it cannot pass a heading.
#let placed(before: 0in, after: 0in, ..figures) = context {
  let figures = figures.pos()
  let height = calc.max(..figures.map(figure => measure(figure, width: text-width).height))
  let need = calc.max((text-height - height) / 2, 0.8in)
  let placement = if height < 3in or figures.len() > 1 { none } else if calc.min(before, after) >= need { auto } else if after >= text-height { bottom }
  place.flush()
  if placement == none and height > text-height / 2 and after > 2in {
    // Floats keep their order, and these two, which take no room, fit only on a new page.
    for clearance in (text-height, -text-height) { place(top, float: true, clearance: clearance, none) }
    placement = top
  }
  afloat.update(placement != none)
  for figure in figures {
    if placement == none { figure } else { place(placement, float: true, figure) }
  }
}

#let title-page(title, subtitle, front) = page(header: none, footer: none, {
  set par(justify: false)
  set par.line(numbering: none)
  set text(hyphenate: false)
  front.logo
  if front.number != none { place(top + right, text(size: 13pt, front.number)) }
  v(1fr)
  line(length: 100%, stroke: 2pt + ink)
  v(0.6em)
  std.title(text(size: 28pt, weight: "bold", fill: ink, title))
  if plain(subtitle) != "" { block(above: 1.6em, text(size: 16pt, subtitle)) }
  v(0.6em)
  line(length: 100%, stroke: 0.5pt + ink)
  v(1em)
  for author in front.authors { block(spacing: 0.9em, text(size: 13pt, author)) }
  v(0.6em)
  for note in front.notes { block(spacing: 0.7em, note) }
  v(2fr)
  if front.publisher != none { block(text(size: 13pt, front.publisher)) }
  text(size: 13pt, front.date)
})

#let front-pages(front) = {
  let unlisted = heading.with(numbering: none, outlined: false)
  let citation = if front.citation != none {
    block(above: 2.5em, par(justify: false)[*Suggested citation:* #front.citation])
  }
  if front.abstract != none { unlisted[Abstract] + front.abstract + citation }
  set par.line(numbering: none)
  unlisted[Contents]
  {
    show outline.entry.where(level: 1): set block(above: 0.9em)
    show outline.entry.where(level: 1): set text(weight: "bold")
    context { // A long report lists only its chapters.
      let is-long = query(heading.where(level: 2, outlined: true)).len() > 30
      outline(title: none, depth: if is-long { 1 } else { 2 }, indent: 1.2em)
    }
  }
  for (title, kind) in front.lists {
    context if query(figure.where(kind: kind)).len() > 0 {
      unlisted(level: 2, title)
      set text(size: 9.5pt)
      outline(title: none, target: figure.where(kind: kind))
    }
  }
  if front.abstract == none { citation }
}

#let headings(body) = {
  set heading(numbering: "1.1")
  show heading: set text(fill: ink, hyphenate: false)
  show heading: set par(justify: false)
  show heading: set block(above: 1.5em, below: 0.8em)
  show heading.where(level: 2): set text(size: 13pt)
  show heading.where(level: 1): set text(size: 20pt)
  show heading.where(level: 1): it => {
    // A chapter starts a page, unless that would leave the one before it two-fifths empty.
    if counter(heading).get().first() <= 1 and not in-appendices.get() { pagebreak(weak: true) } else {
      place.flush()
      block(height: 3in, above: 2.4em, below: 0pt, breakable: false)
      v(-3in)
    }
    for kind in ("quarto-float-fig", "quarto-float-tbl") {
      counter(figure.where(kind: kind)).update(0)
    }
    counter(math.equation).update(0)
    let number = if it.numbering != none { counter(heading).display(it.numbering) }
    if it.numbering == "A.1" { number = [Appendix #number —] }
    block(sticky: true, above: 0pt, below: 0.9em, if number != none [#number #h(0.2em)] + it.body)
  }
  show heading: it => { // A figure that has floated stays in its section.
    if it.level > 1 { place.flush() }
    afloat.update(false)
    it
  }
  body
}

#let floats(body) = {
  show figure.where(kind: "quarto-float-fig"): set figure(numbering: float-numbering("quarto-float-fig"))
  show figure.where(kind: "quarto-float-tbl"): set figure(numbering: float-numbering("quarto-float-tbl"))
  show figure: set par.line(numbering: none)
  show table: set par.line(numbering: none)
  show figure.where(kind: image): set figure(numbering: none)
  show figure: set block(above: 1.4em, below: 1.6em)
  show figure.caption: it => block(width: 100%, above: 0.8em, below: 0.7em, {
    set align(left)
    set text(size: 9.5pt)
    set par(leading: 0.5em)
    if it.numbering != none { strong[#it.supplement~#context it.counter.display(it.numbering): ] }
    it.body
  })
  show figure.where(kind: "quarto-float-fig"): it => block(width: 100%, breakable: false, {
    set block(spacing: 0pt)
    layout(page => { // One that is too tall for its page shrinks.
      let body = block(width: page.width, it.body)
      let share = (page.height - 1.3in) / calc.max(measure(body).height, 1pt)
      if share < 1 { scale(share * 100%, reflow: true, body) } else { body }
    })
    it.caption
  })
  show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
  show figure.where(kind: "quarto-float-tbl"): it => {
    block(sticky: true, breakable: false, below: 0.7em, it.caption)
    set block(above: 0pt)
    it.body
  }
  set table(stroke: none, fill: (_, y) => if calc.even(y) and y > 0 { luma(246) })
  set table.hline(stroke: 0.5pt + ink)
  show table: set par(justify: false, leading: 0.45em)
  show table: set text(hyphenate: false)
  show table: it => align(left, block(stroke: (y: 0.8pt + ink), above: 0pt, below: 0pt, it))
  show table.cell.where(y: 0): set text(weight: "bold")
  show table.cell.where(y: 0): set align(bottom)
  body
}

#let report(title: [], subtitle: [], front: (:), paper: "us-letter", draft: false, body) = {
  set document(title: title, author: front.names.map(plain))
  set text(font: fonts, size: 10.5pt, lang: "en")
  set par(justify: true, leading: 0.6em, spacing: 1em)
  set page(
    paper: paper,
    margin: (x: (if paper == "a4" { 210mm } else { 8.5in } - text-width) / 2, y: 1in),
    numbering: "1",
    background: if draft { rotate(-50deg, text(size: 110pt, weight: "bold", fill: luma(238))[DRAFT]) },
    footer: context {
      set text(size: 8.5pt, fill: grey)
      set par(justify: false)
      grid(columns: (1fr, auto), gutter: 2em, title, counter(page).display())
    },
  )
  set pagebreak(weak: true)
  set par.line(numbering: if draft { n => text(size: 7pt, fill: grey, str(n)) })
  show link: set text(fill: ink)
  show ref: set text(fill: ink)
  show ref: it => {
    if it.element == none or it.element.func() != math.equation { return it }
    let at = it.element.location()
    let number = number-at(at, counter(math.equation).at(at).first(), math.equation)
    link(at, if it.supplement not in (none, []) [#it.supplement~] + number)
  }
  show raw.where(block: true): set block(fill: luma(246), inset: 6pt, width: 100%)
  show <refs>: set par(justify: false, hanging-indent: 1.5em)
  show <refs>: set text(size: 9.5pt)
  show: headings
  show: floats

  title-page(title, subtitle, front)
  front-pages(front)
  body
}
