function read(file: string): string | undefined {
  try {
    return process.getBuiltinModule('node:fs').readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}

/** The paths of a control group and of its ancestors. Any of them may set the CPU limit. */
function withAncestors(group: string): string[] {
  const steps = group.split('/').filter(Boolean);
  return ['', ...steps.map((_, index) => `/${steps.slice(0, index + 1).join('/')}`)];
}

/**
 * The CPU quota of this process in cores, from Linux control groups version 1 or 2. `Infinity` if there is no quota.
 */
export function cpuQuota(root = ''): number {
  const groups = read(`${root}/proc/self/cgroup`) ?? '';
  const base = `${root}/sys/fs/cgroup`;
  const unified = withAncestors(/^0::(.*)$/m.exec(groups)?.[1] ?? '').map(
    (group) => read(`${base}${group}/cpu.max`)?.split(' ') ?? [],
  );
  const legacy = withAncestors(/^\d+:(?:[\w=]+,)*cpu(?:,[\w=]+)*:(.*)$/m.exec(groups)?.[1] ?? '').map((group) => [
    read(`${base}/cpu${group}/cpu.cfs_quota_us`),
    read(`${base}/cpu${group}/cpu.cfs_period_us`),
  ]);
  return Math.min(
    ...[...unified, ...legacy].map(([quota, period]) => Number(quota) / Number(period)).filter((cores) => cores > 0),
  );
}

/**
 * Returns the number of cores that this process can use, which is at least 1. A container's CPU quota lowers the
 * number, even on Node versions whose `os.availableParallelism` ignores the quota.
 */
export function availableCores(): number {
  return Math.max(1, Math.min(process.getBuiltinModule('node:os').availableParallelism(), Math.floor(cpuQuota())));
}
