import { SluiceError } from '../reactive/index.ts';

/** Resolves a host name, and prefers IPv4. uWS prefers IPv6, so `localhost` might not include 127.0.0.1. */
export async function resolveHost(host: string): Promise<string> {
  if (/^\d+\.\d+\.\d+\.\d+$/.test(host)) return host;
  if (host.includes(':')) return host.replace(/^\[(.*)\]$/, '$1');
  const { lookup } = await import('node:dns/promises');
  try {
    const found = await lookup(host, { all: true });
    return ((found.find(({ family }) => family === 4) ?? found[0]) as { address: string }).address;
  } catch (cause) {
    throw listenError(host, undefined, cause);
  }
}

export function authority(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function listenError(host: string, port: number | undefined, cause: unknown): SluiceError {
  const code = (cause as NodeJS.ErrnoException | undefined)?.code;
  if (code === 'EADDRINUSE') {
    return new SluiceError(
      'SLUICE_PORT_TAKEN',
      `Port ${port} on ${host} is taken; stop what holds it, or choose another port`,
      { cause },
    );
  }
  if (code === 'EACCES')
    return new SluiceError('SLUICE_PORT_DENIED', `This user may not open port ${port}; choose one above 1023`, {
      cause,
    });
  return new SluiceError(
    'SLUICE_CANNOT_LISTEN',
    `The host ${host} is not an address of this machine (${code ?? 'no reason given'})`,
    { cause },
  );
}

/**
 * Opens the port exclusively and closes it again. Returns the port's number, or throws the reason why it cannot be
 * opened.
 */
export async function findFreePort(host: string, port: number): Promise<number> {
  const address = await resolveHost(host);
  const probe = (await import('node:net')).createServer();
  return new Promise((resolve, reject) => {
    probe.once('error', (cause) => reject(listenError(address, port, cause)));
    probe.listen(port, address, () => {
      const bound = probe.address() as { port: number };
      probe.close(() => resolve(bound.port));
    });
  });
}
