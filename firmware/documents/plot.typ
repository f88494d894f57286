// A plot whose points and ticks come as shares of the frame.

#import "style.typ": *

#let colours = ("#17569b", "#c2571a", "#2e7d4f", "#7b3f98", "#8a6d00", "#00798c").map(rgb)
// Dashes and shapes keep the series apart on a black-and-white copy.
#let dashes = ("solid", "densely-dashed", "densely-dotted", "densely-dash-dotted")
#let pen(index) = (paint: colours.at(calc.rem(index, 6)), thickness: 0.8pt, dash: dashes.at(calc.rem(index, 4)))
#let marker(index) = {
  let paint = pen(index).paint
  let shape = if calc.rem(index, 4) < 2 { circle } else { rect }
  shape(width: 4pt, height: 4pt, stroke: 0.7pt + paint, fill: if calc.even(index) { paint } else { white })
}

#let plot(data) = {
  let (width, height) = (150mm, 44mm)
  let at(x, y) = (x * width, (1 - y) * height)
  let segment(from, to, stroke) = place(line(start: at(..from), end: at(..to), stroke: stroke))
  let frame = box(width: width, height: height, stroke: hairline, {
    set align(top + left)
    for (y, label) in data.y_ticks {
      segment((0, y), (1, y), 0.3pt + luma(if label.trim(regex("[0.]")) == "" { 140 } else { 222 }))
      place(dx: -21mm, dy: (1 - y) * height - 2mm, box(width: 20mm, height: 4mm, align(right + horizon, label)))
    }
    for (x, label) in data.x_ticks {
      segment((x, 0), (x, 0.025), hairline)
      place(dx: x * width - 15mm, dy: height + 1.2mm, box(width: 30mm, align(center, beside(label))))
    }
    for y in data.limits { segment((0, y), (1, y), (paint: alarm, thickness: 0.7pt, dash: "dashed")) }
    for (index, series) in data.series.enumerate() {
      if series.is_line and series.points.len() > 1 {
        let (first, ..rest) = series.points.map(((x, y, _)) => at(x, y))
        place(curve(stroke: pen(index) + (join: "round"), curve.move(first), ..rest.map(point => curve.line(point))))
        continue
      }
      for (x, y, bar) in series.points {
        let stroke = 0.6pt + pen(index).paint
        if bar > 0 {
          segment((x, y - bar), (x, y + bar), stroke)
          for end in (y - bar, y + bar) { segment((x - 0.006, end), (x + 0.006, end), stroke) }
        }
        place(dx: x * width - 2pt, dy: (1 - y) * height - 2pt, marker(index))
      }
    }
  })
  let key((index, series)) = box({
    box(baseline: if series.is_line { -2.5pt } else { -0.5pt }, {
      if series.is_line { line(length: 16pt, stroke: pen(index)) } else { marker(index) }
    })
    h(3pt)
    beside(series.label)
  })
  block(breakable: false, above: 14pt, {
    caption(data.title)
    set text(size: 8pt)
    show: with-minus
    grid(
      columns: (9mm, 11mm, width),
      row-gutter: (5.5mm, 2mm),
      align: center + horizon,
      rotate(-90deg, reflow: true, box(width: height, stacked(data.y_label))), [], frame,
      [], [], beside(data.x_label),
      [], [], data.series.enumerate().map(key).join([#h(1em) ]),
    )
  })
}
