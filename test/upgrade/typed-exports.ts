// Flattens the package's declarations into lines such as
// `diagnose()<0>.bundle: string`, so that two releases compare as sets.
// `<n>` is a parameter. A line ends in `!` for a part that a caller must give.
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './release.ts';

// Some types hold themselves.
const MAX_DEPTH = 6;
const CONTAINERS = /^((Readonly)?(Array|Set)|Promise|(Async)?Iterable)$/;

export function describeExports(root) {
  const entry = join(root, 'dist/index.d.ts');
  const program = ts.createProgram([entry], {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ESNext,
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  });
  const checker = program.getTypeChecker();
  const lines = new Set();

  const isOurs = (symbol) =>
    symbol?.declarations?.some((node) =>
      node.getSourceFile().fileName.startsWith(join(root, 'dist')),
    );
  const isPublic = ({ valueDeclaration: node }) =>
    !node || !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);

  function describeSignature(path, signature, depth) {
    signature.parameters.forEach((parameter, index) => {
      const name = `${path}<${index}>`;
      if (!checker.isOptionalParameter(parameter.valueDeclaration)) {
        lines.add(`${name}!`);
      }
      describe(name, checker.getTypeOfSymbol(parameter), depth);
    });
    describe(path, signature.getReturnType(), depth);
  }

  function describe(path, type, depth) {
    if (depth > MAX_DEPTH) return;
    if (type.isUnion()) {
      return type.types.forEach((each) => describe(path, each, depth));
    }
    const kind = type.symbol?.name;
    if (CONTAINERS.test(kind)) {
      lines.add(`${path}: ${kind}`);
      const [item] = checker.getTypeArguments(type);
      return describe(`${path}[]`, item, depth + 1);
    }
    // An intersection or a mapped type, such as Omit, is ours in all but name.
    const hasOurParts =
      type.flags & ts.TypeFlags.StructuredType &&
      (isOurs(type.symbol) || type.getProperties().some(isOurs));
    if (!hasOurParts) {
      return lines.add(`${path}: ${checker.typeToString(type).split('<')[0]}`);
    }
    for (const each of type.getCallSignatures()) {
      describeSignature(`${path}()`, each, depth + 1);
    }
    for (const each of type
      .getConstructSignatures()
      .filter(({ declaration }) =>
        isPublic({ valueDeclaration: declaration }),
      )) {
      describeSignature(`new ${path}()`, each, depth + 1);
    }
    for (const member of type.getProperties().filter(isOurs).filter(isPublic)) {
      const name = `${path}.${member.name}`;
      const isGiven = /<\d>/.test(path);
      if (isGiven && !(member.flags & ts.SymbolFlags.Optional)) {
        lines.add(`${name}!`);
      }
      describe(name, checker.getTypeOfSymbol(member), depth + 1);
    }
  }

  const module = checker.getSymbolAtLocation(program.getSourceFile(entry));
  for (const exported of checker.getExportsOfModule(module)) {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
    const type =
      symbol.flags & ts.SymbolFlags.Value
        ? checker.getTypeOfSymbol(symbol)
        : checker.getDeclaredTypeOfSymbol(symbol);
    describe(exported.name, type, 0);
  }
  return [...lines].sort();
}
