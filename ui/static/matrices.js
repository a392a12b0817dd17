// Linear algebra for the preview. A matrix is a list of rows. Most entries are 0, and those are skipped.

export function addTo(row, factor, other) {
  if (factor !== 0) for (let j = 0; j < row.length; j++) row[j] += factor * other[j]
}

export function largest(matrix) {
  let size = 0
  for (const row of matrix) for (let j = 0; j < row.length; j++) size = Math.max(size, Math.abs(row[j]))
  return size
}

export const multiply = (left, right) => left.map((factors) => {
  const row = new Float64Array(right[0].length)
  for (let k = 0; k < factors.length; k++) addTo(row, factors[k], right[k])
  return row
})

// `right` has a column for each system.
export function solveLinear(matrix, right) {
  const n = matrix.length
  const rows = matrix.map((row, i) => {
    const both = new Float64Array(n + right[i].length)
    both.set(row)
    both.set(right[i], n)
    return both
  })
  for (let c = 0; c < n; c++) {
    let pivot = c
    for (let r = c + 1; r < n; r++) if (Math.abs(rows[r][c]) > Math.abs(rows[pivot][c])) pivot = r
    ;[rows[c], rows[pivot]] = [rows[pivot], rows[c]]
    for (let r = 0; r < n; r++) {
      const factor = r === c ? 0 : rows[r][c] / rows[c][c]
      if (factor !== 0) for (let j = c; j < rows[r].length; j++) rows[r][j] -= factor * rows[c][j]
    }
  }
  return rows.map((row, i) => row.slice(n).map((value) => value / row[i]))
}

// Whether the leading minors are all positive. Of a matrix like V, or −Jacobian, that means decay.
export function hasPositivePivots(matrix) {
  const rows = matrix.map((row) => row.slice())
  return rows.every((pivot, c) => {
    for (let r = c + 1; r < rows.length; r++) addTo(rows[r], -rows[r][c] / pivot[c], pivot)
    return pivot[c] > 0
  })
}

// Gelfand's formula by repeated squaring, which also suits the periodic matrices of host–vector models.
export function spectralRadius(matrix) {
  let logarithm = 0, power = matrix.map((row) => row.slice())
  for (let k = 0; k < 44; k++) {
    const size = largest(power)
    if (!(size > 0 && size < Infinity)) return size
    logarithm += Math.log(size) / 2 ** k
    for (const row of power) for (let j = 0; j < row.length; j++) row[j] /= size
    power = multiply(power, power)
  }
  return Math.exp(logarithm)
}
