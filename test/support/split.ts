import { dialectNamed } from '../../src/databases/lookup.ts';
import { FileReader } from '../../src/sql/statement-parser.ts';
import { SEMICOLON } from '../../src/sql/syntax.ts';

/** Reads a script with no database. `cuts` are the lengths of its chunks, used in turn. */
export function readSteps(dialectName, script, { cuts = [Infinity], mode = {}, ...overrides } = {}) {
  const dialect = dialectNamed(dialectName);
  const options = {
    keepFormat: false,
    maxStatementSize: 2 ** 27,
    escapeProcessing: true,
    resultProperties: [],
    properties: {},
    delimiter: SEMICOLON,
    ...overrides,
  };
  const readingMode = { ...dialect.defaultMode, ...mode };
  const reader = new FileReader({ file: 'test.sql', isUtf8: false }, dialect, options, readingMode, options.delimiter);
  const steps = [];
  const drain = () => {
    for (let step = reader.next(); step; step = reader.next()) {
      if (step.command?.type === 'delimiter') reader.use(readingMode, { ...SEMICOLON, text: step.command.text });
      else if (step.step === 'data' && steps.at(-1).data !== undefined)
        steps.at(-1).data += step.bytes.toString('latin1');
      else if (step.step === 'data') steps.push({ data: step.bytes.toString('latin1'), line: step.line });
      else
        steps.push(
          step.step ? step : { sql: step.sql, line: step.line, column: step.source.column, traits: step.traits },
        );
    }
  };
  const text = Buffer.from(script).toString('latin1');
  for (let at = 0, turn = 0; at < text.length; turn++) {
    reader.write(text.slice(at, (at += cuts[turn % cuts.length])));
    drain();
  }
  reader.end();
  drain();
  return steps;
}

export const split = (...args) => readSteps(...args).flatMap(({ sql }) => sql ?? []);
