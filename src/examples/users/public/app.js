import { call } from './calls.js';
import { edit, startEditor, stopEditing } from './editor.js';
import { follow } from './feed.js';
import { byId, closeMessages, showConnection, showDone, showFailure, showOutage, showWarning } from './messages.js';

const PAGE_SIZE = 50;
const RETRY_AFTER = 2000;

const rows = new Map();
/** The id after which each page begins, up to the page that is shown. */
const starts = [0];
let loading = 'no';
let retry;

async function remove(user) {
  if (!confirm(`Delete ${user.name}, aged ${user.age}?`)) return;
  closeMessages();
  stopEditing(user.id);
  const { problem } = await call('DELETE', `users/${user.id}`);
  if (problem && problem.status !== 404) showFailure(`Deleting ${user.name}`, problem);
  else showDone(`Deleted ${user.name}.`);
  load();
}

function drop(id, row) {
  const neighbour = row.nextElementSibling ?? row.previousElementSibling;
  if (row.contains(document.activeElement))
    (neighbour?.querySelector('button') ?? byId('list')).focus({ preventScroll: true });
  row.remove();
  rows.delete(id);
}

/** A row that stays is changed in place, so that it keeps the focus. */
function show(user, position) {
  const row = rows.get(user.id) ?? byId('row').content.firstElementChild.cloneNode(true);
  rows.set(user.id, row);
  if (!row.isConnected) byId('users').insertBefore(row, byId('users').children[position] ?? null);
  // As text, so that a name can never be markup.
  row.cells[0].textContent = user.name;
  row.cells[1].textContent = user.age;
  Object.assign(row.querySelector('[name=edit]'), { ariaLabel: `Edit ${user.name}`, onclick: () => edit(user) });
  Object.assign(row.querySelector('[name=delete]'), {
    ariaLabel: `Delete ${user.name}`,
    onclick: () => remove(user),
  });
}

function showPage(users) {
  const shown = users.slice(0, PAGE_SIZE);
  for (const [id, row] of rows) if (!shown.some((user) => user.id === id)) drop(id, row);
  shown.forEach(show);
  byId('note').textContent = shown.length === 0 ? 'Nobody yet.' : '';
  byId('page').textContent = `Page ${starts.length}`;
  byId('previous').disabled = starts.length === 1;
  byId('next').disabled = users.length <= PAGE_SIZE;
  byId('pages').hidden = byId('previous').disabled && byId('next').disabled;
}

/** Reads the page that is shown. Calls that come meanwhile cause one more read. */
async function load() {
  if (loading !== 'no') {
    loading = 'again';
    return;
  }
  loading = 'yes';
  const after = starts.at(-1);
  const { data, problem } = await call('GET', `users?after=${after}&limit=${PAGE_SIZE + 1}`);
  showOutage(problem);
  clearTimeout(retry);
  retry = problem && setTimeout(load, RETRY_AFTER);
  if (!problem && after === starts.at(-1)) {
    if (data.length === 0 && starts.length > 1) turnTo(starts.length - 1);
    else showPage(data);
  }
  const isStale = loading === 'again';
  loading = 'no';
  if (isStale) load();
}

function turnTo(page) {
  if (page > starts.length) starts.push(Math.max(...rows.keys()));
  starts.length = Math.max(1, page);
  byId('next').disabled = true;
  byId('list').focus({ preventScroll: true });
  byId('list').scrollIntoView();
  load();
}

// The second click of a double click would land on whatever has moved under the pointer.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest('button')) return;
  event.preventDefault();
  event.stopPropagation();
}

for (const type of ['mousedown', 'click']) document.addEventListener(type, ignoreSecondClick, { capture: true });
byId('previous').onclick = () => turnTo(starts.length - 1);
byId('next').onclick = () => turnTo(starts.length + 1);
byId('close').onclick = () => {
  closeMessages();
  byId('list').focus({ preventScroll: true });
};
startEditor(load);
follow(({ isLive, change }) => {
  showConnection(isLive);
  if (change?.type === 'deleted' && stopEditing(change.user.id))
    showWarning(`${change.user.name} has been deleted, and can no longer be edited.`);
  // A feed does not say why it failed. Reading the list shows whether the session has ended.
  if (change || !isLive) load();
});
load();
