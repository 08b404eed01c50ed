import { POSITION_COMMENT, ServerSentEvent } from './sse.ts';

/** Collects the lines of an event stream into events. It works in a browser too. */
export class EventLines {
  private data: string[] = [];
  private isPosition = false;
  private fields: { id?: string; event?: string; retry?: number } = {};

  get hasData(): boolean {
    return this.data.length > 0;
  }

  /** Returns the event that an empty line completes. */
  add(line: string): ServerSentEvent<string> | undefined {
    if (line !== '') return void this.addField(line);
    const { data, fields, isPosition } = this;
    [this.data, this.fields, this.isPosition] = [[], {}, false];
    if (data.length === 0 && (isPosition || Object.keys(fields).length === 0)) return undefined;
    return new ServerSentEvent({ ...fields, data: data.length === 0 ? undefined : data.join('\n') });
  }

  private addField(text: string): void {
    const colon = text.includes(':') ? text.indexOf(':') : text.length;
    const name = text.slice(0, colon);
    const value = text.slice(text[colon + 1] === ' ' ? colon + 2 : colon + 1);
    if (name === 'data') this.data.push(value);
    else if ((name === 'id' || name === 'event') && !value.includes('\0')) this.fields[name] = value;
    else if (name === 'retry' && /^\d{1,15}$/.test(value)) this.fields.retry = Number(value);
    else if (text === POSITION_COMMENT) this.isPosition = true;
  }
}

/** A topic's reset has an empty data line, only so that a browser sees the event. */
export function carriesData(
  event: ServerSentEvent<string>,
): event is ServerSentEvent<string> & { readonly data: string } {
  return event.data !== undefined && !(event.event === 'reset' && event.data === '');
}
