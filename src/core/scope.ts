type Release = () => void | Promise<void>;

/** Collects what has to be released when a piece of work ends. */
export interface Scope {
  defer(release: Release): void;
}

/** Runs `work`, then every release in reverse order, however the work ended. The first failure is the one thrown. */
export async function withScope<Result>(work: (scope: Scope) => Promise<Result>): Promise<Result> {
  const releases: Release[] = [];
  const failures: unknown[] = [];
  const noteFailure = (error: unknown): undefined => void failures.push(error);

  const result = await attempt(() => work({ defer: (release) => releases.push(release) })).catch(noteFailure);
  for (const release of releases.reverse()) await attempt(release).catch(noteFailure);
  if (failures.length > 0) throw failures[0];
  return result as Result;
}

/** Turns an exception into a rejection, for code that may give either, such as a user's driver. */
export async function attempt<Result>(action: () => Result | Promise<Result>): Promise<Result> {
  return action();
}
