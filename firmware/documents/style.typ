// Type, colours, and words in two languages. Words are a string, or a dictionary with `zh` and `en`.

#let serif = ((name: "Libertinus Serif", covers: "latin-in-cjk"), "Noto Serif SC", "New Computer Modern Math")
#let sans = ("Noto Sans SC", "Libertinus Serif")
#let ink = rgb("#17365d")
#let grey = luma(70)
#let alarm = rgb("#b3261e")
#let tint = rgb("#eef2f7")
#let hairline = 0.4pt + luma(130)

#let zh(words) = if type(words) == str { words } else { words.zh }
#let en(words) = if type(words) == str { "" } else { words.en }
// In Latin letters, of which a Chinese character is as wide as two.
#let length(words) = calc.ceil((zh(words).len() + zh(words).clusters().len()) / 2) + en(words).len()
#let english(words, size: 0.84em) = text(lang: "en", font: ("Libertinus Serif", ..serif), size: size, fill: grey, en(words))

// A hyphen is too easily overlooked in front of an error.
#let with-minus(body) = {
  show regex("(^|[ (])-[0-9]"): number => number.text.replace("-", "−")
  body
}

#let stacked(words, size: 0.84em) = if type(words) == str { words } else {
  words.zh
  linebreak()
  english(words, size: size)
}

#let beside(words) = if type(words) == str { words } else {
  words.zh
  [ ]
  h(0.3em, weak: true)
  english(words, size: 0.9em)
}

#let caption(words) = heading({
  text(font: sans, size: 10pt, weight: "regular", fill: ink, zh(words))
  h(0.6em)
  text(lang: "en", font: ("Libertinus Serif", ..serif), size: 9.5pt, weight: "regular", fill: ink, en(words))
})
