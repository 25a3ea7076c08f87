// Draws one plot of as_pdf.py as vectors. Places run from 0 to 1, from the bottom left.

#let ink = rgb("#1c2733")
#let blue = rgb("#1f6390")
#let dashes = (solid: "solid", dash: "dashed", dot: "dotted")

#let draw(plot) = {
  let (wide, high) = (63mm, 44mm)
  let (before, above, after, below) = (11mm, 6mm, 10mm, 10mm)
  let at(x, y) = (x * wide, (1 - y) * high)
  let stroke-from(x0, x1, y0, y1, stroke) = place(line(start: at(x0, y0), end: at(x1, y1), stroke: stroke))
  let fill-from(x0, x1, y0, y1, ..style) = place(
    dx: x0 * wide, dy: (1 - y1) * high, rect(width: (x1 - x0) * wide, height: (y1 - y0) * high, ..style),
  )
  let dot(x, y, radius, ..style) = place(
    dx: x * wide - radius, dy: (1 - y) * high - radius, circle(radius: radius, ..style),
  )
  // Text in a box of the given size, whose top left corner is at (dx, dy).
  let write(dx, dy, width, height, where, body) = place(
    dx: dx, dy: dy, box(width: width, height: height, align(where, body)),
  )
  set text(size: 6.5pt)
  set par(leading: 0.35em, justify: false)
  set align(left)

  box(width: before + wide + after, height: above + high + below, inset: (left: before, top: above), {
    write(0mm, -above, wide, above, left + horizon, text(8pt, weight: "bold", plot.title))
    let tick-width = calc.min(16mm, wide / calc.max(plot.x.ticks.len(), 1))
    for (x, label) in plot.x.ticks {
      stroke-from(x, x, 0, -0.02, 0.4pt + ink)
      write(x * wide - tick-width / 2, high + 1.6mm, tick-width, 8mm, center + top, label)
    }
    for (y, label) in plot.y.ticks {
      stroke-from(0, 1, y, y, if label == "0" { 0.4pt + luma(150) } else { 0.3pt + luma(228) })
      stroke-from(-0.014, 0, y, y, 0.4pt + ink)
      write(-11.4mm, (1 - y) * high - 2mm, 10mm, 4mm, right + horizon, label)
    }
    write(-before, high + 5mm, before + wide + after, 4mm, center + top, text(7pt, plot.x.title))
    let y-title = rotate(-90deg, reflow: true, box(width: high, align(center, text(7pt, plot.y.title))))
    write(-before, 0mm, 3mm, high, center + horizon, y-title)

    place(box(width: wide, height: high, clip: true, stroke: 0.4pt + ink, {
      for shade in plot.shades { fill-from(..shade.box, fill: rgb(shade.colour).transparentize(88%)) }
      for bar in plot.bars { fill-from(..bar, fill: blue.lighten(25%), stroke: 0.4pt + white) }
    }))
    let paint = blue.transparentize(50%)
    for (x, y, size, beyond) in plot.markers {
      let radius = size * 1.15pt
      if beyond == 0 { dot(x, y, radius, fill: paint) } else {
        let (dx, dy) = at(x, y)
        let reach = 1.5 * radius
        place(polygon(fill: blue, (dx - reach, dy), (dx, dy - reach), (dx + reach, dy), (dx, dy + reach)))
      }
    }
    place(box(width: wide, height: high, clip: true, for each in plot.lines {
      let thickness = if each.dash == "dot" { 0.45pt } else { 0.8pt }
      stroke-from(..each.box, (paint: rgb(each.colour), thickness: thickness, dash: dashes.at(each.dash)))
    }))
    for (index, series) in plot.means.enumerate() {
      let colour = rgb(series.colour)
      let style = (stroke: 0.7pt + colour, fill: if series.is_open { white } else { colour })
      for (x, low, mean, top) in series.places {
        stroke-from(x, x, low, top, 0.7pt + colour)
        dot(x, mean, 1.8pt, ..style)
      }
      let x = 0.46 + 0.22 * index
      dot(x, 1 + 3mm / high, 1.8pt, ..style)
      write(x * wide + 1.5mm, -above, 25mm, above, left + horizon, series.name)
    }
    set text(size: 6pt)
    for each in plot.labels {
      let (dx, dy) = at(each.x, each.y)
      if each.side == "end" { write(dx + 1mm, dy - 3mm, after, 6mm, left + horizon, each.text) }
      else if each.side == "left" { write(dx - 16.6mm, 1mm, 16mm, 12mm, right + top, each.text) }
      else { write(dx + 0.6mm, 1mm, 16mm, 12mm, left + top, each.text) }
    }
  })
}
