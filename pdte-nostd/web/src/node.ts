/** The way to Node's modules, where there are any. Every bundler would try to follow an `import`. */
export const node: NodeJS.Process | undefined =
  typeof globalThis.process?.getBuiltinModule === "function" ? globalThis.process : undefined;
