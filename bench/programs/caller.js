// Prints how many calls one client makes for each second of its own CPU time.
const [name, url] = process.argv.slice(2);

const CLIENTS = {
  async WebClient() {
    const client = (await import('../../dist/lib/client/public.mjs')).WebClient.create(url);
    return (id) => client.get().uri('/users/{id}', { id }).retrieve().bodyToMono();
  },
  async 'bare undici'() {
    const pool = new (await import('undici')).Pool(url, { connections: 256 });
    return async (id) => (await pool.request({ method: 'GET', path: `/users/${id}` })).body.json();
  },
  fetch: async () => async (id) => (await fetch(`${url}/users/${id}`)).json(),
};

const call = await CLIENTS[name]();

async function callFor(millis) {
  const end = performance.now() + millis;
  let count = 0;
  const loop = async (_, id) => {
    for (; performance.now() < end; count++) if ((await call(id)).id !== String(id)) throw new Error('A wrong answer');
  };
  await Promise.all(Array.from({ length: 32 }, loop));
  return count;
}

// V8 compiles on the same core, and is not done before the fourth second.
await callFor(5000);
const before = process.cpuUsage();
const count = await callFor(2000);
const { user, system } = process.cpuUsage(before);
console.log(count / ((user + system) / 1e6));
process.exit();
