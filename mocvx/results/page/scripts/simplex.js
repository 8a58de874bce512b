// The dual simplex method, for a few rows and many columns.

const ZERO = 1e-11; // in a column whose largest entry was 1
const MOST_PIVOTS = 500;

/**
 * Minimize costs·x over x ≥ 0 with rows·x ≤ bounds, or return null if that fails.
 * No cost may be negative, so that x = 0 is a dual feasible start.
 */
export function minimize(costs, rows, bounds) {
  const count = costs.length;
  const last = count + rows.length;
  const sizes = columnSizes(rows);
  const [reduced, ...tableau] = [costs, ...rows].map((row) => {
    const line = new Float64Array(last + 1);
    for (let column = 0; column < count; column++) {
      line[column] = row[column] / sizes[column];
    }
    return line;
  });
  const basis = rows.map((_, index) => count + index);
  tableau.forEach((line, index) => {
    line[basis[index]] = 1;
    line[last] = bounds[index];
  });

  for (let pivots = 0; pivots < MOST_PIVOTS; pivots++) {
    const values = tableau.map((line) => line[last]);
    const leaving = values.indexOf(Math.min(...values));
    if (values[leaving] > -ZERO) {
      return costs.map((_, column) => Math.max(values[basis.indexOf(column)] ?? 0, 0) / sizes[column]);
    }
    const entering = enteringColumn(tableau[leaving], reduced);
    if (entering === null) {
      return null;
    }
    pivot([reduced, ...tableau], tableau[leaving], entering);
    basis[leaving] = entering;
  }
  return null;
}

function columnSizes(rows) {
  const sizes = new Float64Array(rows[0].length);
  for (const row of rows) {
    for (let column = 0; column < sizes.length; column++) {
      sizes[column] = Math.max(sizes[column], Math.abs(row[column]));
    }
  }
  return sizes.map((size) => size || 1);
}

function enteringColumn(line, reduced) {
  let entering = null;
  let leastRatio = Infinity;
  for (let column = 0; column < line.length - 1; column++) {
    const ratio = line[column] < -ZERO ? Math.max(reduced[column], 0) / -line[column] : Infinity;
    if (ratio < leastRatio) {
      entering = column;
      leastRatio = ratio;
    }
  }
  return entering;
}

function pivot(lines, pivotLine, entering) {
  const divisor = pivotLine[entering];
  for (let column = 0; column < pivotLine.length; column++) {
    pivotLine[column] /= divisor;
  }
  for (const line of lines.filter((other) => other !== pivotLine)) {
    const factor = line[entering];
    for (let column = 0; column < line.length; column++) {
      line[column] -= factor * pivotLine[column];
    }
  }
}
