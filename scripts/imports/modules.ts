import { join, posix, relative, resolve, sep } from 'node:path'
import ts from 'typescript'

/** A name that a module takes from outside itself. */
interface Use {
  readonly name: string
  readonly line: number
}

export interface Import extends Use {
  /** The file of this project that it leads to. A package has none. */
  readonly target: string | undefined
}

export interface Module {
  /** From the project's root, with forward slashes. */
  readonly path: string
  /** Type imports and re-exports included. */
  readonly imports: readonly Import[]
  /** The lines that import something whose name is known only at run time. */
  readonly computedImports: readonly number[]
  /** The names that it uses and does not declare. A member of `Math` counts as a name of its own. */
  readonly globals: readonly Use[]
}

export const publicEntries: ReadonlyMap<string, string> = new Map([
  ['colony-edge', 'src/index.ts'],
  ['colony-edge/groups', 'groups/index.ts'],
  ['colony-edge/server', 'src/server/index.ts'],
  ['colony-edge/react', 'src/bindings/react.ts'],
  ['colony-edge/yjs', 'src/bindings/yjs.ts'],
])

const extensions = ['.ts', '.tsx', '.mts', '.cts', '.js', '.mjs', '.cjs']

export function readModules(root: string, folders: readonly string[]): Module[] {
  const files = folders.flatMap((folder) => ts.sys.readDirectory(join(resolve(root), folder), extensions))
  // With no libraries loaded, a global is simply a name that resolves to no declaration.
  const program = ts.createProgram(files, {
    noLib: true,
    noResolve: true,
    types: [],
    allowJs: true,
    moduleDetection: ts.ModuleDetectionKind.Force,
  })
  const checker = program.getTypeChecker()
  return program
    .getSourceFiles()
    .map((file) => describe(file, relative(root, file.fileName).replaceAll(sep, '/'), checker))
}

function describe(file: ts.SourceFile, path: string, checker: ts.TypeChecker): Module {
  const imports: Import[] = []
  const computedImports: number[] = []
  const globals: Use[] = []
  const lineOf = (node: ts.Node): number => file.getLineAndCharacterOfPosition(node.getStart(file)).line + 1
  const visit = (node: ts.Node): void => {
    const specifier = specifierOf(node)
    if (specifier && ts.isStringLiteralLike(specifier)) {
      imports.push({ name: specifier.text, line: lineOf(specifier), target: targetOf(specifier.text, path) })
    } else if (specifier) computedImports.push(lineOf(specifier))
    if (ts.isIdentifier(node) && isGlobal(node, checker)) globals.push({ name: globalName(node), line: lineOf(node) })
    ts.forEachChild(node, visit)
  }
  visit(file)
  return { path, imports, computedImports, globals }
}

function specifierOf(node: ts.Node): ts.Node | undefined {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier
  if (ts.isExternalModuleReference(node)) return node.expression
  if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) return node.argument.literal
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) return node.arguments[0]
  return undefined
}

function targetOf(specifier: string, importer: string): string | undefined {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(importer), specifier).replace(/\.js$/, '.ts')
  const leavesPackages = specifier.startsWith('colony-edge/') || /^(\/|file:)/.test(specifier)
  return publicEntries.get(specifier) ?? (leavesPackages ? specifier : undefined)
}

function isGlobal(identifier: ts.Identifier, checker: ts.TypeChecker): boolean {
  const { parent } = identifier
  const namesMember =
    ('name' in parent && parent.name === identifier && !ts.isShorthandPropertyAssignment(parent)) ||
    ('propertyName' in parent && parent.propertyName === identifier) ||
    (ts.isQualifiedName(parent) && parent.right === identifier)
  if (namesMember) return false
  const meaning = ts.SymbolFlags.Value | ts.SymbolFlags.Type | ts.SymbolFlags.Alias
  return !checker.resolveName(identifier.text, identifier, meaning, true)
}

function globalName({ text, parent }: ts.Identifier): string {
  return text === 'Math' && ts.isPropertyAccessExpression(parent) ? `Math.${parent.name.text}` : text
}
