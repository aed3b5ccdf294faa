// The platform's tables of encodings and of accents, for the reader of rows.

/** The encodings that start with a byte-order mark, by its first two bytes. */
const MARKED: Record<string, string> = { "239,187": "utf-8", "254,255": "utf-16be", "255,254": "utf-16le" };

/** The text of some bytes, in the encoding of their mark or else this one, unless they are broken. */
export function decode(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    const decoder = new TextDecoder(MARKED[bytes.subarray(0, 2).join()] ?? encoding, { fatal: true });
    // Unless it is streaming, Node takes Windows-1252 for Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** A text in Unicode's composed form. */
export function compose(text: string): string {
  return text.normalize("NFC");
}
