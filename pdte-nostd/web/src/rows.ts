// Rows on their way to the reader, which is in Rust and has all the rules.

import { kindOf } from "./arguments.js";
import { RowsError } from "./errors.js";
import type { Cell, Row } from "./types.js";

/** A row that can pass between threads, whatever the caller's held. */
export interface PlainRow {
  names: string[] | undefined;
  cells: (Exclude<Cell, Date> | { kind: string; date?: string })[];
}

/** Rows that were read: the code of each value, end to end. */
export interface Rows {
  codes: BigUint64Array;
  notes: string[];
}

export function plainRows(rows: readonly Row[]): PlainRow[] {
  if (!Array.isArray(rows)) throw new RowsError(`rows must be an array, not ${kindOf(rows)}`);
  return Array.from(rows, plainRow);
}

function plainRow(row: Row, index: number): PlainRow {
  if (Array.isArray(row) || ArrayBuffer.isView(row)) {
    return { names: undefined, cells: Array.from(row as ArrayLike<unknown>, plainCell) };
  }
  if (kindOf(row) !== "Object") {
    throw new RowsError(`a row must be an object or an array, not ${kindOf(row)}`, undefined, index);
  }
  return { names: Object.keys(row), cells: Object.values(row).map(plainCell) };
}

function plainCell(value: unknown): PlainRow["cells"][number] {
  if (value === null || value === undefined) return null;
  if (value instanceof Date) return { kind: "Date", date: value.toJSON() ?? "Invalid Date" };
  const isCell = ["number", "bigint", "string", "boolean"].includes(typeof value);
  return isCell ? (value as Exclude<Cell, Date>) : { kind: kindOf(value) };
}
