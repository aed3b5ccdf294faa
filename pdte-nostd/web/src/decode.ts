// The platform's code pages, for the reader of rows.

/** The text of some bytes in an encoding, unless they are broken or the platform lacks it. */
export function decode(label: string, bytes: Uint8Array): string | undefined {
  try {
    const decoder = new TextDecoder(label, { fatal: true, ignoreBOM: true });
    // Unless it is streaming, Node takes Windows-1252 for Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
