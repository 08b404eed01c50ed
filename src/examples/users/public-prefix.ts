import type { Filter } from '../../lib/index.ts';

/** The filters that put the path of `publicUrl` before every link. A proxy has taken that path off each request. */
export function publicPrefix(publicUrl: string | undefined): Filter[] {
  const prefix = publicUrl === undefined ? '' : new URL(publicUrl).pathname.replace(/\/+$/, '');
  return prefix === '' ? [] : [(request, next) => next(request.mutate().contextPath(prefix).build())];
}
