const MOST_SHOWN = 200;
const FIELDS = ['name', 'age'];

const byId = (id) => document.getElementById(id);
const rows = new Map();
let editing;
// Counts changes to the form, so that a late answer does not clear what was entered after it was sent.
let revision = 0;
// Loads and changes are applied in the order in which they were heard of.
let updates = Promise.resolve();

function showProblem({ detail = '', issues = [] }) {
  byId('problem').textContent = issues.length > 0 ? '' : detail;
  for (const field of FIELDS) {
    const message = issues.find(({ path }) => path === field)?.message ?? '';
    byId(`${field}-error`).textContent = message;
    byId(field).ariaInvalid = String(message !== '');
  }
}

/** Gives the response if it is a success, and shows the problem if not. */
async function call(method, path, body) {
  const headers = { accept: 'application/x-ndjson, application/json', 'content-type': 'application/json' };
  try {
    const response = await fetch(path, { method, headers, body: JSON.stringify(body) });
    if (response.ok) return response;
    if (response.status === 401) location.reload();
    showProblem(await response.json());
  } catch {
    showProblem({ detail: 'The service cannot be reached' });
  }
}

function edit(user) {
  editing = user;
  revision++;
  for (const field of FIELDS) byId(field).value = user?.[field] ?? '';
  byId('save').textContent = user ? 'Save' : 'Add';
  byId('cancel').hidden = !user;
  showProblem({});
  byId('name').focus();
}

function show(user) {
  if (!rows.has(user.id) && rows.size >= MOST_SHOWN) return;
  const row = rows.get(user.id) ?? byId('users').appendChild(byId('row').content.firstElementChild.cloneNode(true));
  rows.set(user.id, row);
  // As text, so that a name can never be markup.
  row.cells[0].textContent = user.name;
  row.cells[1].textContent = user.age;
  row.querySelector('[name=edit]').onclick = () => edit(user);
  row.querySelector('[name=delete]').onclick = () => call('DELETE', `users/${user.id}`);
}

/** Reads only as much of the list as the page shows. */
async function load() {
  const reader = (await call('GET', 'users'))?.body.pipeThrough(new TextDecoderStream()).getReader();
  if (!reader) return;
  let text = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    text += read.value;
    if (text.split('\n').length > MOST_SHOWN) await reader.cancel();
  }
  rows.clear();
  byId('users').replaceChildren();
  for (const line of text.split('\n').slice(0, -1)) show(JSON.parse(line));
}

async function apply({ type, user }) {
  if (type === 'reset') await load();
  else if (type !== 'deleted') show(user);
  else {
    rows.get(user.id)?.remove();
    rows.delete(user.id);
  }
  byId('note').textContent =
    rows.size === 0 ? 'Nobody yet.' : rows.size >= MOST_SHOWN ? `Only the first ${MOST_SHOWN} are shown.` : '';
}

function follow() {
  const feed = new EventSource('users/changes');
  const enqueue = (change) => {
    updates = updates.then(() => apply(change)).catch(() => showProblem({ detail: 'The list could not be read' }));
  };
  const setLive = (live) =>
    Object.assign(byId('connection'), { textContent: live ? 'Live' : 'Reconnecting', className: live ? 'live' : '' });
  feed.onmessage = ({ data }) => enqueue(JSON.parse(data));
  feed.onopen = () => {
    setLive(true);
    enqueue({ type: 'reset' });
  };
  feed.onerror = () => {
    setLive(false);
    // After an error status, as from a balancer during a restart, a browser does not try again by itself.
    if (feed.readyState === EventSource.CLOSED) setTimeout(follow, 3000);
  };
}

byId('editor').oninput = () => revision++;
byId('editor').onreset = () => edit(undefined);
byId('editor').onsubmit = async (event) => {
  event.preventDefault();
  const user = { name: byId('name').value, age: byId('age').valueAsNumber };
  const begun = revision;
  const saved = await (editing ? call('PUT', `users/${editing.id}`, user) : call('POST', 'users', user));
  if (saved && revision === begun) edit(undefined);
};
follow();
