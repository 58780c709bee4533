import type { Settings } from '../options/resolve.ts';
import { jsonLayout } from './json.ts';
import { PerResultPrinter } from './per-result.ts';
import { type Printer, summaryPrinter } from './printer.ts';
import type { Destination } from './result-file.ts';
import { TextPrinter } from './text.ts';

export async function choosePrinter(
  settings: Settings,
  destination: Destination,
  onFormula: () => void,
): Promise<Printer> {
  const { format, print } = settings;
  if (!print) return summaryPrinter(destination);
  if (format === 'text') return new TextPrinter(settings, destination);
  if (format !== 'csv')
    return new PerResultPrinter(format, (columns) => jsonLayout(columns, format === 'ndjson'), destination);
  const { csvLayout } = await import('./csv.ts');
  return new PerResultPrinter(format, (columns) => csvLayout(columns, settings, onFormula), destination);
}
