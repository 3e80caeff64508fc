// A Decimal and a float give a float, which the server cuts on its way back into the Decimal: 19.99 / 0.5 becomes 39.97.
import { BinaryOperationNode, type OperationNode, OperatorNode, ParensNode, ValueNode } from 'kysely';
import { typed } from '../columns/index.js';
import type { ColumnType } from './column-type.js';
import { convertValues } from './values.js';

/** A wider Decimal leaves no room for the digits of a product, and the server would not notice the overflow. */
const MAX_FACTOR_DIGITS = 38;

/** The operation with its fractions as Decimals, if it is arithmetic on a Decimal column. */
export function exactArithmetic(
  node: BinaryOperationNode,
  operator: string,
  findType: (node: OperationNode) => ColumnType | undefined,
): BinaryOperationNode {
  const { leftOperand: left, rightOperand: right } = node;
  const isDecimal = (part: OperationNode): boolean => {
    if (ParensNode.is(part)) return isDecimal(part.node);
    if (BinaryOperationNode.is(part)) return isDecimal(part.leftOperand) || isDecimal(part.rightOperand);
    const type = findType(part)?.parsed;
    return type?.kind === 'decimal' && (/^[-+]$/.test(operator) || type.precision <= MAX_FACTOR_DIGITS);
  };
  if (!/^[-+*/]$/.test(operator) || !isDecimal(node)) return node;
  if (operator !== '/')
    return { ...node, leftOperand: convertValues(left, asDecimal), rightOperand: convertValues(right, asDecimal) };
  const type = ValueNode.is(right) && decimalType(right.value);
  if (!type) return node;
  // The server wants the dividend to have at least as many digits after the point as the divisor.
  const dividend = BinaryOperationNode.create(left, OperatorNode.create('*'), ValueNode.create(typed(type, 1)));
  return { ...node, leftOperand: dividend, rightOperand: convertValues(right, asDecimal) };
}

/** The Decimal that has just the digits of a fraction. Generated types ask for text next to a Decimal, so text counts too. */
function decimalType(value: unknown): string | undefined {
  // `String` would write a small number with an exponent.
  const isSmall =
    typeof value === 'number' && value !== 0 && Math.abs(value) < 1e-6 && Number(value.toFixed(9)) === value;
  const text = isSmall ? value.toFixed(9) : typeof value === 'number' ? String(value) : value;
  const match = typeof text === 'string' && !Number.isInteger(value) && /^-?\d{1,9}(?:\.(\d{1,9}))?$/.exec(text);
  return match ? `Decimal(76, ${match[1]?.length ?? 0})` : undefined;
}

function asDecimal(value: unknown): unknown {
  const type = decimalType(value);
  return type ? typed(type, value) : value;
}
