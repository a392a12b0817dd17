// R0 where rates repeat. It follows epimodels/analysis/floquet.py, with the midpoint rule.

import { addTo, largest, multiply, spectralRadius } from "./matrices.js"

// Terms of an exponential's series, and the secant method's rounds and tolerance on log R0. Tuned.
const TERMS = 6, ROUNDS = 20, TOLERANCE = 1e-5

const scaled = (matrix, factor) => matrix.map((row) => row.map((x) => x * factor))

function exponential(matrix) {
  const halvings = Math.max(0, Math.ceil(Math.log2(2 * matrix.length * largest(matrix))))
  let result = matrix.map((row, i) => row.map((_, j) => (i === j ? 1 : 0)))
  for (let order = TERMS; order > 0; order--) {
    result = scaled(multiply(matrix, result), 2 ** -halvings / order)
    result.forEach((row, i) => (row[i] += 1))
  }
  for (let k = 0; k < halvings; k++) result = multiply(result, result)
  return result
}

// F and V are lists of matrices at even times through the period. null if the search fails.
export function floquetThreshold(F, V, period) {
  function growth(logarithm) {
    let product, taken = 0
    F.forEach((births, k) => {
      const rates = scaled(V[k], -period / F.length)
      rates.forEach((row, i) => addTo(row, (Math.exp(-logarithm) * period) / F.length, births[i]))
      product = product ? multiply(exponential(rates), product) : exponential(rates)
      const size = largest(product)
      taken += Math.log(size)
      product = scaled(product, 1 / size)
    })
    return taken + Math.log(spectralRadius(product))
  }
  if (![...F, ...V].every((matrix) => largest(matrix) < 1e15)) return null
  if (!F.some(largest)) return 0
  let point = 0, value = growth(0), move = value > 0 ? 0.2 : -0.2
  for (let round = 0; round < ROUNDS && Number.isFinite(move); round++) {
    if (Math.abs(move) < TOLERANCE) return Math.exp(point + move)
    const before = value
    value = growth((point += move))
    move = Math.max(-2, Math.min(2, (move * value) / (before - value)))
  }
  return null
}
