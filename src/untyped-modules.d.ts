declare module 'lead' {
  export default function lead<Stream>(stream: Stream): Stream;
}

declare module 'gulplog' {
  import type { EventEmitter } from 'node:events';
  const logger: EventEmitter & Record<'debug' | 'info' | 'warn' | 'error', (format: string, text: string) => void>;
  export default logger;
}
