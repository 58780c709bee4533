import type { ByteText } from './byte-text.ts';
import type { ReadingMode } from './lexicon.ts';
import { Rewrite, type Rewritten } from './rewrite.ts';
import type { Syntax } from './syntax.ts';
import { type TokenSpan, tokensOf } from './tokenizer.ts';

/** SQL in which `$1`, `$2` and so on stand for the arguments. */
export type Template = string;

export interface EscapeRules {
  /** For `{d}`, `{t}` and `{ts}`. */
  readonly literals: Readonly<Record<'d' | 't' | 'ts', Template>>;
  /** By `name/arity` or by name. A function that is not listed keeps its name. */
  readonly functions: Readonly<Record<string, Template | ((args: readonly string[]) => Template | undefined)>>;
}

/** Text to insert at an offset, a range of the source, or a list of either. */
type Node = { readonly insert: string; readonly at: number } | Range | readonly Node[];
interface Range {
  readonly from: number;
  readonly to: number;
}

/** A token, or an escape that is already translated. */
interface Item {
  readonly span: TokenSpan;
  readonly node: Node;
}

const isSymbol = (item: Item | undefined, symbol: string): boolean =>
  item?.span.token === 'symbol' && item.span.text === symbol;
const isCode = ({ span }: Item): boolean => !['newline', 'lineComment', 'blockComment'].includes(span.token);
const nodesOf = (items: readonly Item[]): Node[] => items.map(({ node }) => node);

function fill(template: Template, args: readonly (readonly Item[])[], at: number): Node {
  return template
    .split(/\$(\d+)/)
    .map((part, index) => (index % 2 ? nodesOf(args[Number(part) - 1] ?? []) : { insert: part, at }));
}

function splitArguments(items: readonly Item[]): Item[][] {
  const args: Item[][] = items.length > 0 ? [[]] : [];
  let depth = 0;
  for (const item of items) {
    if (isSymbol(item, '(')) depth++;
    else if (isSymbol(item, ')')) depth--;
    if (depth === 0 && isSymbol(item, ',')) args.push([]);
    else args.at(-1)?.push(item);
  }
  return args;
}

function translateFunction(body: readonly Item[], { functions }: EscapeRules, at: number): Node {
  const [name, open, ...rest] = body;
  const hasArguments = isSymbol(open, '(') && isSymbol(rest.at(-1), ')');
  if (!name || (open && !hasArguments)) return nodesOf(body);
  const args = splitArguments(rest.slice(0, -1));
  const key = [`${name.span.text}/${args.length}`, name.span.text]
    .map((spelling) => spelling.toLowerCase())
    .find((spelling) => Object.hasOwn(functions, spelling));
  const rule = key && functions[key];
  const template = typeof rule === 'function' ? rule(args.map((arg) => arg[0]?.span.text.toLowerCase() ?? '')) : rule;
  return template ? fill(template, args, at) : nodesOf(body);
}

/** `{? = call f(1)}` asks for the function's value. */
const asksForValue = ([mark, equals, call]: readonly Item[]): boolean =>
  isSymbol(mark, '?') && isSymbol(equals, '=') && call?.span.text.toLowerCase() === 'call';

/** Undefined if what stands between the braces is no JDBC escape. */
function translate(items: readonly Item[], rules: EscapeRules, at: number): Node | undefined {
  const code = items.filter(isCode);
  const [first, ...body] = code;
  const keyword = first?.span.token === 'word' ? first.span.text.toLowerCase() : '';
  if (body.length === 0) return undefined;
  switch (keyword) {
    case 'd':
    case 't':
    case 'ts':
      return fill(rules.literals[keyword], [body], at);
    case 'fn':
      return translateFunction(body, rules, at);
    case 'oj':
      return nodesOf(body);
    case 'call':
      return fill(isSymbol(body.at(-1), ')') ? 'CALL$1' : 'CALL$1()', [body], at);
    case 'escape':
    case 'limit':
      return fill(`${keyword.toUpperCase()}$1`, [body], at);
    default:
      return asksForValue(code) ? fill('SELECT$1', [body.slice(2)], at) : undefined;
  }
}

/** Without recursion, so that no depth of nesting overflows the stack. */
function render(root: Node, text: ByteText): Rewritten {
  const rewrite = new Rewrite(text);
  const stack = [root];
  for (let node = stack.pop(); node; node = stack.pop()) {
    if ('insert' in node) rewrite.insert(node.insert, node.at);
    else if ('from' in node) rewrite.copy(node.from, node.to);
    else for (const child of node.toReversed()) stack.push(child);
  }
  return rewrite.finish();
}

export function translateEscapes(text: ByteText, rules: EscapeRules, syntax: Syntax, mode: ReadingMode): Rewritten {
  const items: Item[] = [];
  const opened: number[] = [];
  let from = 0;
  for (const span of tokensOf(text, syntax, mode)) {
    // Each item takes the space in front of it along; a dropped comment leaves a space too.
    const range = { from, to: span.end };
    const previous = items.at(-1);
    const item = {
      span,
      node: previous && !isCode(previous) && opened.length > 0 ? [{ insert: ' ', at: from }, range] : range,
    };
    from = span.end;
    if (isSymbol(item, '{')) opened.push(items.length);
    const start = isSymbol(item, '}') ? opened.pop() : undefined;
    const [brace, ...inside] = start === undefined ? [] : items.splice(start);
    if (!brace) {
      items.push(item);
      continue;
    }
    const at = brace.span.start;
    const translated = text[at - 1] === '$' ? undefined : translate(inside, rules, at);
    const node = translated
      ? [
          { insert: items.length > 0 ? ' ' : '', at },
          translated,
          { insert: /\w/.test(text.charAt(from)) ? ' ' : '', at },
        ]
      : nodesOf([brace, ...inside, item]);
    items.push({ span: { ...brace.span, token: 'word' }, node });
  }
  return render([nodesOf(items), { from, to: text.length }], text);
}
