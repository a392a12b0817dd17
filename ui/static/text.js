// Numbers in the reader's format, and elements whose content is always text.

export function createFormats([decimal, group]) {
  const local = (text) => text.replace(/[.,-]/g, (mark) => ({ ".": decimal, ",": group, "-": "−" })[mark])
  const formats = new Map()
  const fixed = (value, least, most) => {
    const key = `${least} ${most}`
    if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", { minimumFractionDigits: least, maximumFractionDigits: most }))
    return local(formats.get(key).format(value))
  }
  const scientific = (value, digits) => Number(value.toPrecision(digits)).toExponential().replace("e+", "e")

  function number(value, digits = 3) {
    const size = Math.abs(value)
    if (Number.isNaN(value)) return "–"
    if (size === Infinity) return "∞"
    if (size === 0) return "0"
    if (size < 1e-4 || size >= 1e15) return local(scientific(value, digits))
    return fixed(value, 0, Math.max(0, digits - 1 - Math.floor(Math.log10(size))))
  }

  return {
    number,
    percent: (share) => `${number(100 * share)}%`,
    // Enough decimals that a number on one side of 1 never reads as 1.00.
    reproduction(value) {
      if (!(value >= 0.01 && value < 100)) return number(value)
      const gap = Math.abs(value - 1)
      const decimals = gap <= 1e-9 ? 2 : Math.max(2, Math.ceil(-Math.log10(gap * 1.9)))
      return fixed(value, decimals, decimals)
    },
    exact(value) {
      const tiny = value !== 0 && Math.abs(value) < 1e-4
      return (tiny ? scientific(value, 10) : String(Number(value.toPrecision(10)))).replace(".", decimal)
    },
  }
}

export const fill = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name])

export function element(tag, className, text, parent) {
  const node = document.createElement(tag)
  if (className) node.className = className
  if (text) node.textContent = text
  parent?.append(node)
  return node
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text
}

export const unpack = (base64) => Float64Array.from(new Float32Array(Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)).buffer))
