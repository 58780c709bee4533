import type { Cancellation } from '../core/cancellation.ts';
import type { Scope } from '../core/scope.ts';
import type { Settings } from '../options/resolve.ts';
import { type Encoder, encoderFor } from './encoder.ts';
import { openOutput, type Output } from './output.ts';

/** Where a run's results go. */
export interface Destination {
  readonly encoder: Encoder;
  readonly output: Output | undefined;
  /** False for `run`, which has nobody to give result files to. */
  readonly keepsFiles: boolean;
  readonly cancellation: Cancellation;
  /** The warnings that are given only once in a run. */
  readonly givenWarnings: Set<string>;
}

export function openDestination(
  scope: Scope,
  settings: Settings,
  cancellation: Cancellation,
  keepsFiles: boolean,
): Destination {
  const output = openOutput(settings, cancellation);
  scope.defer(() => output?.close());
  return { encoder: encoderFor(settings.outputEncoding), output, keepsFiles, cancellation, givenWarnings: new Set() };
}
