// Prometheus's text format. A client library would take longer to load than the rest of the service takes to start.

export type Labels = Readonly<Record<string, string | number>>;

export interface Sample {
  readonly suffix?: string;
  readonly labels?: Labels;
  readonly value: number;
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return pairs.length === 0 ? '' : `{${pairs.join(',')}}`;
}

export function family(
  name: string,
  type: 'counter' | 'gauge' | 'histogram',
  help: string,
  samples: readonly Sample[],
): string {
  if (samples.length === 0) return '';
  const lines = samples.map(
    ({ suffix = '', labels = {}, value }) => `${name}${suffix}${formatLabels(labels)} ${value}\n`,
  );
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

/** Keeps a count for each set of labels. The caller must keep the number of sets bounded. */
export class Counter {
  private readonly counts = new Map<string, Sample>();

  add(labels: Labels): void {
    const key = Object.values(labels).join(' ');
    this.counts.set(key, { labels, value: (this.counts.get(key)?.value ?? 0) + 1 });
  }

  samples(): Sample[] {
    return [...this.counts.values()];
  }
}

/** The upper bounds of the histogram's buckets, in seconds. */
const BOUNDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Infinity];

export class Histogram {
  count = 0;
  private sum = 0;
  private readonly counts = BOUNDS.map(() => 0);

  constructor(readonly labels: Labels) {}

  observe(seconds: number): void {
    this.count++;
    this.sum += seconds;
    for (let index = BOUNDS.length - 1; index >= 0 && seconds <= (BOUNDS[index] as number); index--)
      (this.counts[index] as number)++;
  }

  samples(): Sample[] {
    const { labels } = this;
    return [
      ...BOUNDS.map((bound, index) => ({
        suffix: '_bucket',
        labels: { ...labels, le: bound === Infinity ? '+Inf' : bound },
        value: this.counts[index] as number,
      })),
      { suffix: '_sum', labels, value: this.sum },
      { suffix: '_count', labels, value: this.count },
    ];
  }
}

/** Joins Sluice's metric families with another library's. If both have a family, the other library's is kept. */
export function merged(own: string, other: string): string {
  const taken = new Set([...other.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name));
  const kept = own.split(/^(?=# HELP )/m).filter((text) => !taken.has(text.split(' ', 3)[2]));
  // promtool refuses a gauge with a counter's suffix, and prom-client has three such gauges.
  const typed = other.replace(/^(# TYPE nodejs_active_\w+_total) gauge$/gm, '$1 untyped');
  return kept.join('') + (typed === '' || typed.endsWith('\n') ? typed : `${typed}\n`);
}
