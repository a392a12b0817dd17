// A model with groups, from one group's code. It follows epimodels/model/grouped_system.py.

import { addTo, multiply } from "./matrices.js"

export function groupedFunctions(spec, stoichiometry, compile) {
  const { matrices, passes, constantRows, fixed, flowRows, infections } = spec
  const [summands, rates, partials] = [spec.summands, spec.rates, spec.partials].map(compile)
  const n = stoichiometry.length, count = constantRows[0].length, size = n / count, width = size + matrices.length
  const groups = constantRows[0].map((_, g) => g)
  const [sources, targets] = [-1, 1].map((sign) => flowRows.map((_, f) => stoichiometry.findIndex((row) => row[f] === sign)))

  // From a state to the values of `code` in each group.
  function bind(code, p) {
    const all = [...p, ...fixed], constants = groups.map((g) => constantRows.map((row) => all[row[g]]))
    const inner = constants.map(summands), outer = constants.map(code)
    const own = groups.map(() => new Float64Array(width).fill(0.5)), terms = [], values = []
    return (x) => {
      for (let c = 0; c < size; c++) for (let g = 0; g < count; g++) own[g][c] = x[c * count + g]
      for (let pass = 0; pass < passes; pass++) {
        for (let g = 0; g < count; g++) terms[g] = inner[g](own[g])
        for (let k = 0; k < matrices.length; k++) {
          for (let i = 0; i < count; i++) {
            let total = 0
            for (let j = 0; j < count; j++) total += matrices[k][i][j] * terms[j][k]
            own[i][size + k] = total
          }
        }
      }
      for (let g = 0; g < count; g++) values[g] = outer[g](own[g])
      return values
    }
  }

  const groupOf = flowRows.map((row) => row % count), rateOf = flowRows.map((row) => Math.floor(row / count))

  function derivative(p) {
    const evaluate = bind(rates, p), slope = new Float64Array(n + 1)
    return (x) => {
      const values = evaluate(x)
      slope.fill(0)
      for (let f = 0; f < flowRows.length; f++) {
        const rate = values[groupOf[f]][rateOf[f]]
        if (sources[f] >= 0) slope[sources[f]] -= rate
        if (targets[f] >= 0) slope[targets[f]] += rate
      }
      for (const f of infections) slope[n] += values[groupOf[f]][rateOf[f]]
      return slope
    }
  }

  function flows(p) {
    const evaluate = bind(rates, p)
    return (x) => {
      const values = evaluate(x)
      return flowRows.map((_, f) => values[groupOf[f]][rateOf[f]])
    }
  }

  const gradients = (p) => (x) => {
    const values = bind(partials, p)(x), sums = [], out = new Float64Array(flowRows.length * n)
    function chain(row, g, into = new Float64Array(n)) {
      for (let c = 0; c < size; c++) into[c * count + g] = values[g][row * width + c]
      sums.forEach((sum, k) => addTo(into, values[g][row * width + size + k], sum[g]))
      return into
    }
    matrices.forEach((matrix, k) => sums.push(multiply(matrix, groups.map((g) => chain(k, g)))))
    flowRows.forEach((_, f) => chain(matrices.length + rateOf[f], groupOf[f], out.subarray(f * n, (f + 1) * n)))
    return out
  }

  return [derivative, flows, gradients]
}
