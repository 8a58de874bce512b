// A choice has a cost in each objective, and its parts: pairs of a point's row and that point's share.

/** Of pairs of a choice and its weight. The costs follow from the shares, whoever proposed those. */
export function mixture(weighted) {
  const used = weighted.filter(([, weight]) => weight > 0);
  const total = used.reduce((sum, [, weight]) => sum + weight, 0);
  const costs = used[0][0].costs.map((_, i) =>
    used.reduce((sum, [choice, weight]) => sum + (weight / total) * choice.costs[i], 0),
  );
  const parts = used.flatMap(([choice, weight]) =>
    choice.parts.map(([row, share]) => [row, (share * weight) / total]),
  );
  return { costs, parts };
}

/** The variables' values at a choice. A geometric program's are mixed in their logarithms. */
export function mixedRows(matrix, width, parts, isGeometric) {
  if (parts.length === 1) {
    return matrix.slice(parts[0][0] * width, (parts[0][0] + 1) * width);
  }
  const mixed = new Float64Array(width).fill(isGeometric ? 1 : 0);
  for (const [row, share] of parts) {
    for (let column = 0; column < width; column++) {
      const entry = matrix[row * width + column];
      mixed[column] = isGeometric ? mixed[column] * entry ** share : mixed[column] + share * entry;
    }
  }
  return mixed;
}
