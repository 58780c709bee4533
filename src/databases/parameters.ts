import { Fault } from '../core/fault.ts';
import type { ConnectionSettings } from '../driver/driver.ts';

const ABOUT_TLS = /ssl|tls|cert|truststore|keystore|encrypt|channelbinding/;
const bare = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** A URL's query parameters. Each client spells them its own way, so case, `-` and `_` are ignored. */
export class Parameters {
  /** `connectionProperties`, less the TLS settings that the driver would not know. */
  readonly properties: Record<string, unknown> = {};
  private readonly unread = new Map<string, { name: string; value: string }>();

  constructor(private readonly settings: ConnectionSettings) {
    for (const [name, value] of Object.entries(settings.parameters)) this.unread.set(bare(name), { name, value });
    for (const [name, value] of Object.entries(settings.properties)) {
      const isTlsSetting = name !== 'ssl' && name !== 'enableChannelBinding' && ABOUT_TLS.test(bare(name));
      if (isTlsSetting) this.unread.set(bare(name), { name, value: String(value) });
      else this.properties[name] = value;
    }
  }

  take(...names: string[]): string | undefined {
    const values = names.map((name) => this.unread.get(bare(name))?.value);
    for (const name of names) this.unread.delete(bare(name));
    return values.find((value) => value !== undefined);
  }

  takeFlag(...names: string[]): boolean | undefined {
    const value = this.take(...names);
    if (value === undefined) return undefined;
    if (/^(true|1|yes|on|)$/i.test(value)) return true;
    if (/^(false|0|no|off)$/i.test(value)) return false;
    throw new Fault('INVALID_OPTIONS', `the URL parameter ${names.join(' or ')} must be true or false`);
  }

  takeNumber(...names: string[]): number | undefined {
    const value = this.take(...names);
    if (value === undefined || /^\d+$/.test(value)) return value === undefined ? undefined : Number(value);
    throw new Fault('INVALID_OPTIONS', `the URL parameter ${names.join(' or ')} must be a whole number`);
  }

  /** Call last. A TLS setting that nothing took is an error; any other, a warning. */
  reportUnread(): void {
    for (const [key, { name }] of this.unread) {
      if (ABOUT_TLS.test(key)) {
        throw new Fault('INVALID_OPTIONS', `the TLS setting "${name}" is not supported`, {
          hint: 'Use sslmode, sslrootcert, sslcert and sslkey, or give the driver `connectionProperties: { ssl }`.',
        });
      }
      this.settings.warn(`The URL parameter "${name}" is ignored. Pass driver settings in connectionProperties.`);
    }
  }
}
